import type { Clock } from '../../core/base/clock.ts';
import { digest } from '../../core/base/crypto.ts';
import { Failure } from '../../core/base/failure.ts';
import { isRecord } from '../../core/base/text.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import { readSettings, type SettingValues } from '../../core/servers/server.ts';
import type { Vault } from '../../core/store/vault.ts';

/** Writes one of the user's settings, by its short name. An undefined value removes it. */
export type WriteSetting = (name: string, value: unknown) => PromiseLike<void>;

/** Longer than it takes to write every setting and for each window to hear of it. */
const SWITCH_MS = 10_000;

interface Announcement {
  /** Of the settings as they will be. */
  fingerprint: string;
  at: number;
}

/**
 * VS Code writes each setting by itself, and runs listeners in between. So a change of several is announced first, and
 * every window holds its consumers back until it has them all.
 */
export class SettingsWriter {
  private readonly name: string;
  private lastHeard?: number;

  constructor(private readonly parts: { config: ServerConfig; write: WriteSetting; vault: Vault; clock: Clock }) {
    this.name = `${parts.config.vendor.id}.switch`;
    parts.vault.changed.on(() => this.hear());
  }

  async save(values: SettingValues): Promise<void> {
    const { config, write, vault, clock } = this.parts;
    const isNew = ([name, value]: [string, unknown]) => JSON.stringify(value) !== JSON.stringify(config.settings(name));
    const changes = Object.entries(values).filter(isNew);
    try {
      if (changes.length > 1) {
        const announcement = {
          fingerprint: fingerprintOf({ ...readSettings(config.settings), ...values }),
          at: clock.wall(),
        };
        this.follow(announcement);
        await vault.withLock(this.name, () => vault.write(this.name, announcement)).catch(() => undefined);
      }
      for (const [name, value] of changes) await write(name, value);
    } catch {
      const fix = 'Correct any mistake in it and save it, then try again.';
      throw new Failure('settings', `Your settings.json could not be written. ${fix}`);
    } finally {
      config.release();
    }
  }

  private hear(): void {
    const { vault, clock } = this.parts;
    const announcement = vault.get(this.name) as Announcement | undefined;
    if (!announcement || announcement.at === this.lastHeard) return;
    if (Math.abs(clock.wall() - announcement.at) < SWITCH_MS) this.follow(announcement);
  }

  private follow({ fingerprint, at }: Announcement): void {
    const { config, clock } = this.parts;
    this.lastHeard = at;
    config.holdUntil(() => fingerprintOf(readSettings(config.settings)) === fingerprint);
    // The window that was writing may have failed or closed.
    void config.held?.then(clock.after(SWITCH_MS, () => config.release()));
  }
}

/** Windows can list the keys of a setting in different orders. */
function fingerprintOf(values: SettingValues): string {
  const sorted = (_key: string, value: unknown) =>
    isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => a.localeCompare(b))) : value;
  return digest(JSON.stringify(values, sorted));
}
