// What -f and -F become: a query, a form or a JSON body.
import { statSync } from 'node:fs';
import { usage } from './arguments.ts';

export interface Field {
  key: string;
  /** Undefined for `key[]` with no `=`, which makes an empty list. */
  value?: string;
  /** From -F, so numbers, true, false and null keep their type. */
  typed: boolean;
}

/** A string is a finished piece of JSON. Numbers stay text all the way, so that they keep every digit. */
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
  // Other commands read the file here, so its name is almost never what the user wants stored.
  if (typed && value?.startsWith('@') && isFile(value.slice(1))) {
    const file = value.slice(1);
    const fix = `Send it as the whole body with --input, or its text with -f "${key}=$(cat ${file})". To send "${value}" itself, use -f.`;
    throw usage(`${flag} never reads a file, and "${file}" is one. ${fix}`);
  }
  return { key, value, typed };
}

export function fieldsAsQuery(fields: Field[]): string {
  const pairs = fields.map(({ key, value }): [string, string] => {
    if (value === undefined) throw usage(`Only a JSON body can hold an empty list. Write ${key}=VALUE.`);
    return [key, value];
  });
  // `%20` is a space to every server, `+` only to most.
  return new URLSearchParams(pairs).toString().replaceAll('+', '%20');
}

/** `a[b][]` gives a, b and an empty name, which stands for a list. */
function pathOf(key: string): string[] {
  const [, name, brackets] = KEY_WITH_BRACKETS.exec(key) ?? [];
  if (!name || !brackets) return [key];
  const inner = brackets.slice(1, -1).split('][');
  if (inner.length > MAX_BRACKETS) throw usage(`A field is nested more than ${MAX_BRACKETS} deep. Use --input.`);
  return [name, ...inner];
}

/** Whether an object already has a single value at this path. */
function isTaken(value: Value | undefined, [name, ...rest]: string[]): boolean {
  if (name === undefined) return value !== undefined;
  return value instanceof Map && isTaken(value.get(name), rest);
}

/** Gives `parent` with `leaf` at the path. With no leaf, it only makes the list that the path ends in. */
function insert(parent: Value | undefined, path: string[], leaf: string | undefined, key: string): Value {
  const conflict = () =>
    usage(`The field ${key} is given twice, or in two shapes. For a list, write KEY[]=VALUE for each item.`);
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
  // In a list of objects, a field joins the last object unless that has it already.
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
