// Reads the input file of `applixure batch`, which has one request on each line.
import { CommandError, notSentError } from '../../core/api/command-error.ts';
import { MAX_BODY_BYTES, type ApiRequest } from '../../core/api/request.ts';
import { decodeText, encodingProblem } from '../../core/base/json-text.ts';
import type { Io } from '../arguments.ts';
import { inputName, readFileOrInput } from '../body.ts';
import { requestOfLine } from './line-request.ts';

const LARGE_FILE_BYTES = 1 << 20;

/**
 * Halves the memory of a long run. On a large computer, V8 otherwise lets over 200 MB of garbage pile up before
 * collecting it.
 */
async function keepHeapSmall(): Promise<void> {
  const { setFlagsFromString } = await import('node:v8');
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=20');
}

export interface BatchLine {
  /** The line number, counted from 1 and including blank lines. */
  number: number;
  request: ApiRequest;
}

/**
 * A validated batch file. To save memory, it keeps only the text and the line numbers, and parses a line again whenever
 * the line is needed.
 */
export class BatchFile {
  /** The numbers of the lines that are not blank. */
  readonly numbers: number[] = [];

  /** Validates the whole file, and throws at the first line that has a mistake. */
  private constructor(
    private readonly name: string,
    private readonly text: string,
  ) {
    for (const { number } of this.lines()) this.numbers.push(number);
  }

  static async read(path: string, standardInput: Io['input']): Promise<BatchFile> {
    const name = inputName(path);
    const bytes = await readFileOrInput(path, standardInput);
    if (!bytes) throw notSentError(`${name} is over the limit of ${MAX_BODY_BYTES >> 20} MB. Split it.`);
    if (bytes.length > LARGE_FILE_BYTES) await keepHeapSmall();
    const decoded = decodeText(bytes);
    const wrongEncoding = encodingProblem(decoded);
    if (wrongEncoding) throw notSentError(`${name} ${wrongEncoding}`);
    return new BatchFile(name, decoded);
  }

  *lines(selected?: ReadonlySet<number>): Generator<BatchLine, undefined> {
    let number = 0;
    for (const [, line = ''] of this.text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
      number++;
      if (selected ? selected.has(number) : line.trim())
        yield { number, request: this.checking(number, () => requestOfLine(line.trim())) };
    }
  }

  /** Runs a check of one line. If the check throws, the line number is added to the error. */
  checking<T>(number: number, check: () => T): T {
    try {
      return check();
    } catch (error) {
      const problem = error instanceof CommandError ? error.message : 'It is nested too deeply.';
      throw notSentError(`${this.name} has a mistake in line ${number}. ${problem}`);
    }
  }
}
