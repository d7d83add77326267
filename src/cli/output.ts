import { fstatSync, writeSync } from 'node:fs';

/** Standard output or standard error. */
export interface Output {
  readonly isTerminal: boolean;
  /** Resolves once all of it is written. */
  write(data: string | Uint8Array): Promise<void>;
}

/** Writes to the descriptor itself where it can, as Node's stream for it takes milliseconds to make. */
export function outputTo(descriptor: 1 | 2): Output {
  const stream = () => (descriptor === 1 ? process.stdout : process.stderr);
  let isTerminal: boolean | undefined;
  return {
    get isTerminal() {
      return (isTerminal ??= fstatSync(descriptor).isCharacterDevice() && !!stream().isTTY);
    },
    async write(data) {
      const bytes = typeof data === 'string' ? Buffer.from(data) : data;
      let written = 0;
      try {
        // A Windows console would read the bytes in its own code page.
        if (!this.isTerminal) written = writeSync(descriptor, bytes);
      } catch (error) {
        // A pipe that the parent made non-blocking is full.
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      }
      if (written === bytes.length) return;
      if (!stream().listenerCount('error')) stream().on('error', () => undefined);
      await new Promise<void>((resolve, reject) =>
        stream().write(bytes.subarray(written), (error) => (error ? reject(error) : resolve())),
      );
    },
  };
}

function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** In ASCII, which every Windows code page reads the same. */
export function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, escaped);
}

/** Spells out what would steer a terminal or reorder its text. Inside a JSON string, the value stays the same. */
export function harmless(text: string): string {
  return text.replace(/(?!\r\n)[^\t\n -~\xa0-\u2029\u202f-\u2065\u206a-\uffff]/g, escaped);
}
