// Turns one line of a batch file into a request.
import { visit } from 'jsonc-parser';
import * as v from 'valibot';
import { usageError } from '../../core/api/command-error.ts';
import { headerValue, isReadMethod, problemWith, withBodyType, type ApiRequest } from '../../core/api/request.ts';
import { checkedTarget } from '../../core/api/target.ts';
import { jsonErrorPlace } from '../../core/base/json-text.ts';
import { isRecord, nearest, parseObject, shorten } from '../../core/base/text.ts';
import { isFormType, isJsonType, isUtf8Type } from '../../core/http/media-type.ts';
import { fieldsAsQuery } from '../fields.ts';

const UNPAIRED_SURROGATE = /\p{Surrogate}/u;
const INVALID_UNICODE = 'The line contains invalid Unicode (an unpaired surrogate).';
const HEADERS_PROBLEM = '"headers" must be an object whose values are strings.';

const text = (problem: string) =>
  v.pipe(
    v.string(problem),
    v.check((value) => !UNPAIRED_SURROGATE.test(value), INVALID_UNICODE),
  );

const lineSchema = v.object(
  {
    target: text('"target" must be a string, such as NAME/path.'),
    method: v.optional(text('"method" must be a string, such as POST.'), 'GET'),
    headers: v.optional(v.pipe(v.custom(isRecord, HEADERS_PROBLEM), v.record(v.string(), text(HEADERS_PROBLEM))), {}),
    body: v.optional(v.unknown()),
  },
  'The line needs a "target".',
);
const FIELDS = Object.keys(lineSchema.entries);

/** Returns the source text of each member of a JSON object. Parsing and writing it again would change a large number. */
function memberTexts(json: string): Map<string, string> {
  const members = new Map<string, string>();
  let depth = 0;
  let name = '';
  let start = 0;
  const endMember = (end: number) => {
    if (members.has(name)) throw usageError(`The line has "${shorten(name, 80)}" twice.`);
    if (start) members.set(name, json.slice(start, end).trim());
  };
  const enter = () => void depth++;
  const leave = (offset: number) => {
    depth--;
    if (depth === 0) endMember(offset);
  };
  visit(json, {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onObjectEnd: leave,
    onArrayEnd: leave,
    onObjectProperty(property) {
      if (depth === 1) name = property;
    },
    onSeparator(character, offset) {
      if (depth === 1 && character === ':') start = offset + 1;
      if (depth === 1 && character === ',') endMember(offset);
    },
  });
  return members;
}

function requireEncodable(value: string, contentType: string): string {
  if (UNPAIRED_SURROGATE.test(value)) throw usageError(INVALID_UNICODE);
  if (isUtf8Type(contentType) || !/[^\0-\x7f]/.test(value)) return value;
  throw usageError('The "body" is sent as UTF-8, but its Content-Type names another charset.', 'Use charset=utf-8.');
}

function formOf(json: string, contentType: string): string {
  const fields = [...memberTexts(json)].map(([key, source]) => {
    if (/^([[{]|null$)/.test(source))
      throw usageError(`The form field "${shorten(key, 80)}" must be a string, a number, true or false.`);
    const value = source.startsWith('"') ? (JSON.parse(source) as string) : source;
    return { key: requireEncodable(key, contentType), value: requireEncodable(value, contentType), typed: false };
  });
  return fieldsAsQuery(fields);
}

/** Encodes the body as its Content-Type says. `json` is the source text of `value`. */
function bodyText(value: unknown, json: string | undefined, contentType = 'application/json'): string {
  if (json === undefined) return '';
  if (isJsonType(contentType)) return json;
  if (typeof value === 'string') return requireEncodable(value, contentType);
  if (isRecord(value) && isFormType(contentType)) return formOf(json, contentType);
  const shapes = isFormType(contentType) ? 'an object or a string' : 'a string';
  throw usageError(`Under this Content-Type, "body" must be ${shapes}.`);
}

/** Throws a `CommandError` that says what is wrong with the line. */
export function requestOfLine(line: string): ApiRequest {
  const object = parseObject(line);
  if (!object) {
    const place = jsonErrorPlace(line, { isOneLine: true });
    throw usageError(`The line is not a JSON object${place}.`, 'Put each request on one line.');
  }
  const members = memberTexts(line);
  const unknown = [...members.keys()].find((name) => !FIELDS.includes(name));
  if (unknown !== undefined)
    throw usageError(`There is no field "${shorten(unknown, 80)}".`, `Did you mean "${nearest(unknown, FIELDS)}"?`);
  const parsed = v.safeParse(lineSchema, object);
  if (!parsed.success) throw usageError(parsed.issues[0].message);

  const method = parsed.output.method.toUpperCase();
  const headers = Object.entries(parsed.output.headers);
  const problem = problemWith({ method, headers });
  if (problem) throw usageError(problem);
  if (members.has('body') && isReadMethod(method))
    throw usageError('A "body" needs a "method" that accepts a body, such as POST.');
  const body = Buffer.from(bodyText(object.body, members.get('body'), headerValue(headers, 'content-type')));
  const target = checkedTarget({ method, target: parsed.output.target, headers, query: '' });
  return { method, target, query: '', headers: withBodyType(headers, body), body };
}
