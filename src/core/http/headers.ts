/** The part of fetch's `Headers` that reading a reply needs. Names are given in lower case. */
export interface ReplyHeaders extends Iterable<[name: string, value: string]> {
  get(name: string): string | null;
}

/** Behaves as fetch's `Headers`, whose first use loads all of Node's fetch. That takes as long as Node's own start. */
export class HeaderMap implements ReplyHeaders {
  private readonly values = new Map<string, string[]>();

  append(name: string, value: string): void {
    const key = name.toLowerCase();
    const trimmed = value.replace(/^[\t ]+|(?<![\t ])[\t ]+$/g, '');
    this.values.set(key, [...(this.values.get(key) ?? []), trimmed]);
  }

  /** A header that came several times is joined into one value. */
  get(name: string): string | null {
    return this.values.get(name)?.join(name === 'cookie' ? '; ' : ', ') ?? null;
  }

  /** Sorted by name. Each Set-Cookie stays apart, as its date has a comma. */
  *[Symbol.iterator](): Iterator<[string, string]> {
    for (const name of [...this.values.keys()].sort()) {
      const values = name === 'set-cookie' ? this.values.get(name) : [this.get(name) ?? ''];
      for (const value of values ?? []) yield [name, value];
    }
  }
}

/** Each character of a header stands for one byte. A URL parser would take those of raw UTF-8 for text. */
export function escapeRawBytes(address: string): string {
  return address.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The wait that a reply asks for, or 0. A date counts from the server's own `Date`, as this computer's clock may be wrong. */
export function retryAfterMs(headers: ReplyHeaders): number {
  const value = headers.get('retry-after') ?? '';
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.parse(headers.get('date') ?? '');
  return ms > 0 ? ms : 0;
}
