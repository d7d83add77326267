// Converts the -f and -F flags into a query string, a form or a JSON body.
import { statSync } from 'node:fs';
import { usage } from './arguments.ts';

export interface Field {
  key: string;
  /** The value is undefined for `key[]` without `=`, which creates an empty array. */
  value?: string;
  /** True if the field came from -F, in which case numbers, true, false and null keep their JSON type. */
  typed: boolean;
}

/** A string here is already serialized JSON. Numbers stay as text throughout, so that they keep every digit. */
type Value = string | Value[] | Map<string, Value>;

const LITERAL = /^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?)$/;
const KEY_WITH_BRACKETS = /^([^[\]]+)((?:\[[^[\]]*\])+)$/;
const MAX_BRACKETS = 100;

function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

export function parseField(flag: string, text: string, typed: boolean): Field {
  const [, key, value] = /^([^=]+)(?:=(.*))?$/s.exec(text) ?? [];
  if (!key || (value === undefined && !key.endsWith('[]'))) throw usage(`${flag} takes KEY=VALUE.`);
  if (typed && value === '@-') {
    throw usage(
      `${flag} never reads standard input. Send it as the whole body with "--input -". To send "@-" itself, use -f.`,
    );
  }
  // Other tools read a file for `@name`, so the user almost certainly does not want to send the file's name.
  if (typed && value?.startsWith('@') && isFile(value.slice(1))) {
    const file = value.slice(1);
    const fix = `Send it as the whole body with --input, or its text with -f "${key}=$(cat ${file})". To send "${value}" itself, use -f.`;
    throw usage(`${flag} never reads a file, and "${file}" is a file. ${fix}`);
  }
  return { key, value, typed };
}

export function fieldsAsQuery(fields: Field[]): string {
  const pairs = fields.map(({ key, value }): [string, string] => {
    if (value === undefined) throw usage(`Only a JSON body can hold an empty list. Write ${key}=VALUE.`);
    return [key, value];
  });
  // Every server decodes `%20` as a space, but only most servers decode `+` that way.
  return new URLSearchParams(pairs).toString().replaceAll('+', '%20');
}

/** Splits a field name into its parts. `a[b][]` gives "a", "b" and an empty string, which stands for an array. */
function pathOf(key: string): string[] {
  const [, name, brackets] = KEY_WITH_BRACKETS.exec(key) ?? [];
  if (!name || !brackets) return [key];
  const inner = brackets.slice(1, -1).split('][');
  if (inner.length > MAX_BRACKETS) throw usage(`A field is nested more than ${MAX_BRACKETS} deep. Use --input.`);
  return [name, ...inner];
}

/** Returns true if the object already has a single value at this path. */
function isTaken(value: Value | undefined, [name, ...rest]: string[]): boolean {
  if (name === undefined) return value !== undefined;
  return value instanceof Map && isTaken(value.get(name), rest);
}

/**
 * Returns `parent` with `leaf` inserted at the path. Without a leaf, it only creates the array at the end of the path.
 */
function insert(parent: Value | undefined, path: string[], leaf: string | undefined, key: string): Value {
  const conflict = () =>
    usage(`The field ${key} is given twice, or with conflicting types. For a list, write KEY[]=VALUE for each item.`);
  const [name, ...rest] = path;
  if (name === undefined) {
    if (parent !== undefined || leaf === undefined) throw conflict();
    return leaf;
  }
  if (name !== '') {
    const object = parent ?? new Map<string, Value>();
    if (!(object instanceof Map)) throw conflict();
    return object.set(name, insert(object.get(name), rest, leaf, key));
  }

  const list = parent ?? [];
  if (!Array.isArray(list)) throw conflict();
  if (!rest.length && leaf === undefined) return list;
  // In an array of objects, a field is added to the last object unless that object already has the field.
  const last = list.at(-1);
  const joinsLast = last instanceof Map && !!rest[0] && !isTaken(last, rest);
  if (joinsLast) insert(last, rest, leaf, key);
  else list.push(insert(undefined, rest, leaf, key));
  return list;
}

function toJson(value: Value): string {
  if (typeof value === 'string') return value;
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`;
  return `{${[...value].map(([name, member]) => `${JSON.stringify(name)}:${toJson(member)}`).join(',')}}`;
}

export function fieldsAsJson(fields: Field[]): string {
  const root = new Map<string, Value>();
  for (const { key, value, typed } of fields) {
    const keepsType = value === undefined || (typed && LITERAL.test(value));
    insert(root, pathOf(key), keepsType ? value : JSON.stringify(value), key);
  }
  return toJson(root);
}
