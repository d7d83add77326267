import { isDeepStrictEqual } from 'node:util';
import { Failure } from '../../core/base/failure.ts';
import { isRecord } from '../../core/base/text.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import type { SettingValues } from '../../core/servers/server.ts';

/** Writes one of the user's settings. The name is given without its prefix. */
export type WriteSetting = (name: string, value: unknown) => PromiseLike<void>;

/** Saves the settings that the user has just entered or accepted. It never removes a setting. */
export class SettingsWriter {
  constructor(
    private readonly config: ServerConfig,
    private readonly write: WriteSetting,
  ) {}

  /** Saves the settings of an additional server, or of the default server if `entryName` is undefined. */
  async save(entryName: string | undefined, values: SettingValues): Promise<void> {
    const { config } = this;
    const written = config.valuesOf(entryName);
    const changes = Object.entries(values).filter(
      ([name, value]) => value !== undefined && !isDeepStrictEqual(value, written[name]),
    );
    if (!changes.length) return;
    const list = config.settings('servers') ?? {};
    try {
      if (entryName === undefined) {
        for (const [name, value] of changes) await this.write(name, value);
      } else {
        if (!isRecord(list)) throw new TypeError();
        await this.write('servers', { ...list, [entryName]: { ...written, ...Object.fromEntries(changes) } });
      }
    } catch {
      const fix = 'Correct any mistake in it and save it, then try again.';
      throw new Failure('settings', 'Your settings.json could not be written.', fix);
    } finally {
      config.reload();
    }
  }
}
