import { deriveKey } from '../base/crypto.ts';
import { errorCode } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { Folder } from './folder.ts';
import { decodeFile, decodeSecret, encode, encodeFile, type Entry, NEWER } from './format.ts';
import type { SecretIndex } from './secret-index.ts';
import type { Secrets } from './secrets.ts';

/** What is stored under a name. `undecryptable` is a sealed file that no key opens, with no secret beside it. */
export type Found = Entry | 'newer' | 'damaged' | 'undecryptable' | 'nothing';

/** Reads and writes an entry's two copies: its secret, and its sealed file. The writing methods log a failure and resolve false. */
export class EntryStore {
  constructor(
    private readonly secrets: Secrets,
    private readonly folder: Folder,
    private readonly index: SecretIndex,
    private readonly log: Log,
  ) {}

  /** Costs no trip to SecretStorage. Gives `undecryptable` for any file that `key` does not open. */
  async readFile(name: string, key: string | undefined | Promise<string | undefined>): Promise<Found> {
    const text = await this.folder.read(`${name}.sealed`);
    const file = decodeFile(text, await key);
    if (file === NEWER) return 'newer';
    if (file) return file;
    return text === undefined ? 'nothing' : 'undecryptable';
  }

  /** The copy with the higher generation. With `knownKey`, the file will do if the secret cannot be read. */
  async readBoth(name: string, knownKey?: string): Promise<Found> {
    const text = await Promise.resolve(this.secrets.get(name)).catch((error: unknown) => {
      if (knownKey) return '';
      throw error;
    });
    const secret = decodeSecret(text);
    if (secret === NEWER) return 'newer';
    let file = await this.readFile(name, knownKey ?? secret?.key);
    if (file === 'undecryptable') {
      const root = (await this.index.read()).key;
      file = await this.readFile(name, root && deriveKey(root, name));
    }
    if (file === 'newer') return file;
    // On a tie the file wins: it is authenticated, so it is not damaged.
    if (typeof file === 'object') return secret && secret.generation > file.generation ? secret : file;
    return secret ?? (text === undefined ? file : 'damaged');
  }

  writeFile(name: string, entry: Entry): Promise<boolean> {
    return this.attempt(
      'write a sealed file',
      this.folder.write(`${name}.sealed`, encodeFile(entry), { isDurable: true }),
    );
  }

  writeSecret(name: string, { generation, key, value }: Entry): Promise<boolean> {
    return this.attempt('store a secret', this.secrets.store(name, encode({ generation, key, value })));
  }

  removeFile(name: string): Promise<boolean> {
    return this.attempt('remove a sealed file', this.folder.remove(`${name}.sealed`));
  }

  removeSecret(name: string): Promise<boolean> {
    return this.attempt('delete a secret', this.secrets.delete(name));
  }

  async attempt(action: string, work: PromiseLike<unknown>): Promise<boolean> {
    try {
      await work;
      return true;
    } catch (error) {
      this.log.warn(`Could not ${action} (${errorCode(error)}).`);
      return false;
    }
  }
}
