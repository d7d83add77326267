// The file of `applixure batch`: one request on each line.
import { visit } from 'jsonc-parser';
import * as v from 'valibot';
import { CommandError, notSentError, usageError } from '../../core/api/command-error.ts';
import { type ApiRequest, isReadMethod, MAX_BODY_BYTES, problemWith, withBodyType } from '../../core/api/request.ts';
import { checkedTarget } from '../../core/api/target.ts';
import { decodeText, encodingProblem, jsonErrorPlace } from '../../core/base/json-text.ts';
import { isRecord, nearest, parseObject, shorten } from '../../core/base/text.ts';
import type { Io } from '../arguments.ts';
import { inputName, readFileOrInput } from '../body.ts';

const NOT_TEXT = /\p{Surrogate}/u;
const text = (problem: string) =>
  v.pipe(
    v.string(problem),
    v.check((value) => !NOT_TEXT.test(value), 'It has half of a character.'),
  );
const HEADERS_PROBLEM = '"headers" must be an object whose values are text.';

const lineSchema = v.object(
  {
    target: text('"target" must be text, such as NAME/path.'),
    method: v.optional(text('"method" must be text, such as POST.'), 'GET'),
    headers: v.optional(v.pipe(v.custom(isRecord, HEADERS_PROBLEM), v.record(v.string(), text(HEADERS_PROBLEM))), {}),
    body: v.optional(v.unknown()),
  },
  'It needs a "target".',
);
const FIELDS = Object.keys(lineSchema.entries);

export interface BatchLine {
  /** Counted from 1, with the blank ones. */
  number: number;
  request: ApiRequest;
}

/** The text of each member of a JSON object. Parsed and written again, a large number would change. */
function memberTexts(json: string): Map<string, string> {
  const members = new Map<string, string>();
  let depth = 0;
  let name = '';
  let start = 0;
  const endMember = (end: number) => {
    if (members.has(name)) throw usageError(`It has "${shorten(name, 80)}" twice.`);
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

/** Throws what is wrong with the line. */
function toRequest(line: string): ApiRequest {
  const object = parseObject(line);
  if (!object) {
    const place = jsonErrorPlace(line).replace('line 1, ', '');
    throw usageError(`It is not a JSON object${place}. Put each request on one line.`);
  }
  const members = memberTexts(line);
  const unknown = [...members.keys()].find((name) => !FIELDS.includes(name));
  if (unknown !== undefined)
    throw usageError(`There is no field "${shorten(unknown, 80)}". The nearest is "${nearest(unknown, FIELDS)}".`);
  const parsed = v.safeParse(lineSchema, object);
  if (!parsed.success) throw usageError(parsed.issues[0].message);

  const method = parsed.output.method.toUpperCase();
  const headers = Object.entries(parsed.output.headers);
  const problem = problemWith({ method, headers });
  if (problem) throw usageError(problem);
  const body = Buffer.from(members.get('body') ?? '');
  if (body.length && isReadMethod(method)) throw usageError('A "body" needs a "method" that takes one, such as POST.');
  return {
    method,
    target: checkedTarget(parsed.output.target, method),
    query: '',
    headers: withBodyType(headers, body),
    body,
  };
}

/** It keeps only its text, and makes each request again when that is wanted. */
export class BatchFile {
  private constructor(
    private readonly name: string,
    private readonly text: string,
  ) {}

  static async read(path: string, standardInput: Io['input']): Promise<BatchFile> {
    const name = inputName(path);
    const bytes = await readFileOrInput(path, standardInput);
    if (!bytes) throw notSentError(`${name} is over the limit of ${MAX_BODY_BYTES >> 20} MB. Split it.`);
    const decoded = decodeText(bytes);
    const wrongEncoding = encodingProblem(decoded);
    if (wrongEncoding) throw notSentError(`${name} ${wrongEncoding}`);
    return new BatchFile(name, decoded);
  }

  /** Throws at the first line with a mistake. */
  *lines(): Generator<BatchLine, undefined> {
    let number = 0;
    for (const [, line = ''] of this.text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
      number++;
      if (line.trim()) yield { number, request: this.checking(number, () => toRequest(line.trim())) };
    }
  }

  /** Runs a check of one line, and says where the mistake is that it throws. */
  checking<T>(number: number, check: () => T): T {
    try {
      return check();
    } catch (error) {
      const problem = error instanceof CommandError ? error.message : 'It is nested too deeply.';
      throw notSentError(`${this.name} has a mistake in line ${number}. ${problem}`);
    }
  }
}
