import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import { isRecord } from '../base/text.ts';
import { readSettings, resolveServer, type Server, type Settings, type SettingValues } from './server.ts';
import type { Vendor } from './vendor.ts';

interface Resolved {
  defaultServer: Server | Failure;
  /** By name. */
  additional: Map<string, Server | Failure>;
  /** The setting `servers` as a whole is wrong. */
  listProblem?: Failure;
}

function tryResolve(vendor: Vendor, settings: Settings, entryName?: string): Server | Failure {
  try {
    return resolveServer(vendor, settings, entryName);
  } catch (error) {
    return asFailure(error);
  }
}

function orThrow(server: Server | Failure): Server {
  if (server instanceof Failure) throw server;
  return server;
}

/** Whether the settings hold all that a browser sign-in needs. */
export function isReadyForBrowser({ clientId, organization, vendor }: Server): boolean {
  return !!clientId && (!vendor.organizationParameters || !!organization);
}

/** The servers that one provider's settings describe now: the default one, and the further ones in `servers`. */
export class ServerConfig {
  readonly changed = new Emitter();
  private cached?: Resolved;

  constructor(
    readonly vendor: Vendor,
    readonly settings: Settings,
  ) {}

  /** The default server. Throws what is wrong with its settings. */
  get server(): Server {
    return orThrow(this.resolved.defaultServer);
  }

  /** The default server, unless its settings are missing or wrong. */
  get current(): Server | undefined {
    const { defaultServer } = this.resolved;
    return defaultServer instanceof Failure ? undefined : defaultServer;
  }

  /** Every server whose settings are right, the default one first. */
  get all(): Server[] {
    const { defaultServer, additional } = this.resolved;
    return [defaultServer, ...additional.values()].flatMap((each) => (each instanceof Failure ? [] : each));
  }

  /** The names in `servers`, also of those whose settings are wrong. */
  get entryNames(): string[] {
    return [...this.resolved.additional.keys()];
  }

  /** What is wrong with the default server. A vendor that the user has not set up has no problem. */
  get problem(): Failure | undefined {
    const { defaultServer } = this.resolved;
    return defaultServer instanceof Failure && this.hasDefault ? defaultServer : undefined;
  }

  /** What is wrong with any server. */
  get anyProblem(): Failure | undefined {
    const { additional, listProblem } = this.resolved;
    return this.problem ?? listProblem ?? [...additional.values()].find((each) => each instanceof Failure);
  }

  /** Whether the default server has an address. */
  get hasDefault(): boolean {
    return !!(this.vendor.defaultServerUrl ?? this.settings('serverUrl'));
  }

  /** A further server, or with no name the default one. Throws if it is missing or wrong. */
  named(entryName: string | undefined): Server {
    if (entryName === undefined) return this.server;
    const gone = new Failure('settings', `${this.vendor.section}.servers has no server of that name.`, 'Add it there.');
    return orThrow(this.resolved.additional.get(entryName) ?? gone);
  }

  /** A server's settings as they are written, even if they are wrong. */
  valuesOf(entryName: string | undefined): SettingValues {
    if (entryName === undefined) return readSettings(this.settings);
    const list = this.settings('servers');
    return isRecord(list) && isRecord(list[entryName]) ? list[entryName] : {};
  }

  reload(): void {
    this.cached = undefined;
    this.changed.fire();
  }

  private get resolved(): Resolved {
    this.cached ??= this.resolve();
    return this.cached;
  }

  private resolve(): Resolved {
    const { vendor, settings } = this;
    const resolved: Resolved = { defaultServer: tryResolve(vendor, settings), additional: new Map() };
    const list = settings('servers') ?? {};
    if (!isRecord(list)) {
      const example = '{ "Test": { "serverUrl": "https://test.example.com" } }';
      const listProblem = new Failure(
        'settings',
        `${vendor.section}.servers must give each server a name, like ${example}.`,
      );
      return { ...resolved, listProblem };
    }
    for (const [entryName, entry] of Object.entries(list)) {
      const values = isRecord(entry) ? entry : {};
      resolved.additional.set(
        entryName,
        tryResolve(vendor, (name) => values[name], entryName),
      );
    }
    return resolved;
  }
}

/** What the accounts and their tokens need of the settings. */
export type KnownServers = Pick<ServerConfig, 'vendor' | 'all' | 'current' | 'problem' | 'anyProblem' | 'changed'>;
