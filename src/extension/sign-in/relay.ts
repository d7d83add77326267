import { type Clock, sleep } from '../../core/base/clock.ts';
import { deriveKey, digest, encrypt, decrypt } from '../../core/base/crypto.ts';
import type { Folder } from '../../core/store/folder.ts';
import type { Callback } from './callback.ts';

const POLL_MS = 250;
const PICKUP_MS = 3_000;

const fileFor = (state: string) => `${digest('relay', state)}.relay`;
const keyFor = (state: string) => deriveKey(state, 'relay');

/**
 * Passes a callback to the window that is waiting for it, because desktop VS Code gives a link to the last active
 * window. The file is encrypted with a key derived from `state`, which only those two windows know, and it exists for a
 * few seconds at most.
 */
export class Relay {
  constructor(
    private readonly folder: Folder,
    private readonly clock: Clock,
  ) {}

  /** Offers the callback to the other windows. Resolves to false if no window was waiting for it. */
  async send(callback: Callback & { state: string }): Promise<boolean> {
    const file = fileFor(callback.state);
    await this.folder.write(file, encrypt(keyFor(callback.state), JSON.stringify(callback)));
    try {
      for (let waited = 0; waited < PICKUP_MS; waited += POLL_MS) {
        await sleep(this.clock, POLL_MS);
        if ((await this.folder.read(file)) === undefined) return true;
      }
      return false;
    } finally {
      await this.folder.remove(file);
    }
  }

  /** Watches for the callback with this `state`. Calling the returned function stops watching. */
  receive(state: string, deliver: (callback: Callback) => void): () => void {
    let cancel: (() => void) | undefined;
    const check = async () => {
      const sealed = await this.folder.read(fileFor(state));
      if (sealed === undefined) return;
      await this.folder.remove(fileFor(state));
      const text = decrypt(keyFor(state), sealed);
      if (text) deliver(JSON.parse(text) as Callback);
    };
    const poll = () => {
      cancel = this.clock.after(POLL_MS, () => {
        poll();
        check().catch(() => undefined);
      });
    };
    poll();
    return () => cancel?.();
  }
}
