// The file of `applixure batch`: one request on each line.
import { CommandError, notSentError } from '../../core/api/command-error.ts';
import { MAX_BODY_BYTES, type ApiRequest } from '../../core/api/request.ts';
import { decodeText, encodingProblem } from '../../core/base/json-text.ts';
import type { Io } from '../arguments.ts';
import { inputName, readFileOrInput } from '../body.ts';
import { requestOfLine } from './line-request.ts';

export interface BatchLine {
  /** Counted from 1, with the blank ones. */
  number: number;
  request: ApiRequest;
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
      if (line.trim()) yield { number, request: this.checking(number, () => requestOfLine(line.trim())) };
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
