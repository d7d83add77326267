// Builds an API request from the arguments of `applixure api`.
import {
  headerValue,
  isReadMethod,
  problemWith,
  withBodyType,
  type ApiRequest,
  type HeaderList,
} from '../core/api/request.ts';
import { checkedTarget } from '../core/api/target.ts';
import { quote } from '../core/base/text.ts';
import { isFormType, isJsonType, isUtf8Type } from '../core/http/media-type.ts';
import { usage, type Io } from './arguments.ts';
import { fieldsAsJson, fieldsAsQuery, type Field } from './fields.ts';

export interface RequestArguments {
  target: string;
  method?: string;
  headers: string[];
  /** The -f and -F fields, in the order in which they were typed. */
  fields: Field[];
  input?: string;
}

/**
 * Rejects arguments that are not valid text. Node replaces each byte that is not UTF-8 with U+FFFD, and Windows can
 * pass an unpaired surrogate.
 */
function requireText({ target, fields, headers }: RequestArguments): void {
  const isBroken = (text = '') => /[\ufffd\p{Surrogate}]/u.test(text);
  const field = fields.find(({ key, value }) => isBroken(key) || isBroken(value));
  const what = field ? `The field ${quote(field.key)}` : isBroken(target) ? 'The target' : 'A header';
  if (field || isBroken(target) || headers.some((header) => isBroken(header))) {
    throw usage(
      `${what} is not valid UTF-8, so characters would be lost. Convert its source to UTF-8, for example with iconv.`,
    );
  }
}

function parseHeader(line: string): [string, string] {
  const [, name = '', value = ''] = /^([^:]*):[ \t]*(.*)$/s.exec(line) ?? [];
  return [name.trim(), value];
}

/**
 * Returns true if the headers describe plain JSON. Such a body is validated and converted to UTF-8. Any other body is
 * sent unchanged.
 */
function isPlainJson(headers: HeaderList): boolean {
  const type = headerValue(headers, 'content-type') ?? 'application/json';

  const encoding = headerValue(headers, 'content-encoding') ?? 'identity';
  return isJsonType(type) && isUtf8Type(type) && /^identity$/i.test(encoding);
}

function fieldsAsBody(fields: Field[], type = ''): Uint8Array {
  if (/^multipart\//i.test(type)) {
    throw usage(
      'The -f and -F flags cannot build a multipart body. Use "curl -F" with "applixure token", or pass a complete body with --input.',
    );
  }
  return Buffer.from(isFormType(type) ? fieldsAsQuery(fields) : fieldsAsJson(fields));
}

export async function buildRequest(given: RequestArguments, io: Io): Promise<ApiRequest> {
  requireText(given);
  const { fields, input } = given;
  const method = given.method?.toUpperCase() ?? 'GET';
  const headers = given.headers.map(parseHeader);
  const query = isReadMethod(method) ? fieldsAsQuery(fields) : '';
  const target = checkedTarget({ method, target: given.target, headers, query });
  const problem = problemWith({ method, headers });
  if (problem) throw usage(problem);
  if (isReadMethod(method)) {
    if (input !== undefined) throw usage('--input needs -X with a method that takes a body, such as POST.');
    return { method, target, headers, query, body: new Uint8Array() };
  }

  if (input !== undefined && fields.length) throw usage('Give the body with --input or with -f and -F, not both.');
  const type = headerValue(headers, 'content-type');
  let body: Uint8Array = new Uint8Array();
  if (input !== undefined) {
    // This module is loaded on demand, so that a call without --input starts without the text decoder.
    const { readInput } = await import('./body.ts');
    body = await readInput(input, isPlainJson(headers), io.input);
  }
  if (fields.length) body = fieldsAsBody(fields, type);
  return { method, target, headers: withBodyType(headers, body), query, body };
}
