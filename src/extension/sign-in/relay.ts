import { type Clock, sleep } from '../../core/base/clock.ts';
import { deriveKey, digest, encrypt, decrypt } from '../../core/base/crypto.ts';
import type { Folder } from '../../core/store/folder.ts';
import type { Callback } from './callback.ts';

const POLL_MS = 250;
const PICKUP_MS = 3_000;

const fileFor = (state: string) => `${digest('relay', state)}.relay`;
const keyFor = (state: string) => deriveKey(state, 'relay');

/**
 * Carries a callback to the window that waits for it: the desktop gives a link to whichever window was last active.
 * The file is sealed with a key made from `state`, which only those two windows know, and lasts seconds at most.
 */
export class Relay {
  constructor(
    private readonly folder: Folder,
    private readonly clock: Clock,
  ) {}

  /** Resolves false if no window wanted it. */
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

  /** Looks out for the callback with this `state`. The result stops that. */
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
