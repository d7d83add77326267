// Reads a Content-Type header.

/** Returns the media type in lowercase without parameters, or an empty string if there is no header. */
export function mediaTypeOf(contentType: string | null | undefined): string {
  const [type = ''] = (contentType ?? '').split(';');
  return type.trim().toLowerCase();
}

/** True for one JSON value, such as `application/json` or `application/problem+json`. */
export function isJsonType(contentType: string): boolean {
  return /[/+]json$/.test(mediaTypeOf(contentType));
}

/** True for a sequence of JSON values, one on each line. */
export function isJsonLinesType(contentType: string): boolean {
  return /ndjson|jsonl|json-seq/.test(mediaTypeOf(contentType));
}

export function isFormType(contentType: string): boolean {
  return mediaTypeOf(contentType) === 'application/x-www-form-urlencoded';
}

/** True unless the header names another charset than UTF-8. */
export function isUtf8Type(contentType: string): boolean {
  const [, charset = 'utf-8'] = /charset\s*=\s*"?([\w-]+)/i.exec(contentType) ?? [];
  return /^utf-?8$/i.test(charset);
}
