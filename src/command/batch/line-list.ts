// Parses and formats the value of --lines, such as "17,41-60,950-".
import { notSentError } from '../../core/api/command-error.ts';
import { usage } from '../arguments.ts';

interface Range {
  first: number;
  /** The last line of the range, or Infinity if the range has no end. */
  last: number;
}

function parseRange(text: string): Range {
  const [, first, dash, last] = /^(\d{1,9})(?:(-)(\d{1,9})?)?$/.exec(text) ?? [];
  const range = { first: Number(first), last: dash ? Number(last ?? Infinity) : Number(first) };
  if (range.first >= 1 && range.last >= range.first) return range;
  throw usage('--lines takes line numbers and ranges, such as "41-" or "17,203-210,950-".');
}

/** Parses the flag. PowerShell can turn its commas into spaces. With no flag, every line is selected. */
export function parseLineList(values: string[] = ['1-']): Range[] {
  // A second --lines is rejected, so that appending the advised flag cannot send the earlier lines again.
  if (values.length > 1) throw usage('--lines is given twice. Keep only the newer one.');
  const parts = values
    .join()
    .split(/[\s,]+/)
    .filter(Boolean);
  return (parts.length ? parts : ['']).map(parseRange);
}

/** Returns the selected line numbers. `all` lists the numbers of the file's non-blank lines in order. */
export function selectLines(all: readonly number[], ranges: readonly Range[]): Set<number> {
  const lastNumber = all.at(-1) ?? 0;
  const isSelected = new Uint8Array(lastNumber + 1);
  for (const { first, last } of ranges) {
    const highest = last === Infinity ? first : last;
    if (highest > lastNumber)
      throw notSentError(`--lines names line ${highest}, but the last request is on line ${lastNumber}.`);
    isSelected.fill(1, first, last + 1);
  }
  const selected = new Set(all.filter((number) => isSelected[number]));
  if (!selected.size) throw notSentError('--lines names only blank lines.');
  return selected;
}

/** Writes the list that selects exactly the `wanted` lines. A range can span blank lines. */
export function formatLineList(all: readonly number[], wanted: ReadonlySet<number>): string {
  const ranges: Range[] = [];
  let open: Range | undefined;
  for (const number of all) {
    if (!wanted.has(number)) {
      open = undefined;
    } else if (open) {
      open.last = number;
    } else {
      open = { first: number, last: number };
      ranges.push(open);
    }
  }
  const format = ({ first, last }: Range) =>
    first === last ? `${first}` : `${first}-${last === all.at(-1) ? '' : last}`;
  return ranges.map(format).join();
}
