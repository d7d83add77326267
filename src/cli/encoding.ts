// Which encoding a reply's text is in.

/** Markup declares its encoding within this many bytes. */
const DECLARATION_BYTES = 1024;
const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** False while more bytes could still bring a declaration. */
export function showsEncoding(start: Buffer): boolean {
  const isMarkup = /^\s*</.test(start.toString('latin1', 0, DECLARATION_BYTES));
  return start.length >= (isMarkup ? DECLARATION_BYTES : 3);
}

function declaredEncoding(start: Buffer, contentType: string): string | undefined {
  const hex = start.toString('hex', 0, 3);
  const [, marked] = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => hex.startsWith(mark)) ?? [];
  const [, inHeader] = /charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType) ?? [];
  const markup = start.toString('latin1', 0, DECLARATION_BYTES);
  const [, inMarkup] = /<(?:\?xml[^>]*encoding|meta[^>]*charset)\s*=\s*["']?([\w.:-]+)/i.exec(markup) ?? [];
  // Text that could be read as ASCII to find that declaration is not in UTF-16.
  const isUsable = markup.trimStart().startsWith('<') && !/^utf-?16/i.test(inMarkup ?? '');
  return marked ?? inHeader ?? (isUsable ? inMarkup : undefined);
}

/** By the byte order mark, the Content-Type, or an XML or HTML declaration. UTF-8 if none of them names a known one. */
export function decoderFor(start: Buffer, contentType: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(declaredEncoding(start, contentType));
  } catch {
    return new TextDecoder();
  }
}
