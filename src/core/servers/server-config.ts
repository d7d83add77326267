import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import { isRecord } from '../base/text.ts';
import { readSettings, resolveServer, type Server, type Settings, type SettingValues } from './server.ts';
import type { Vendor } from './vendor.ts';

interface Resolved {
  defaultServer: Server | Failure;
  /** The additional servers, by name. */
  additional: Map<string, Server | Failure>;
  /** Set if the `servers` setting as a whole is invalid. */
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

/** Returns true if the settings contain everything that a browser sign-in needs. */
export function isReadyForBrowser({ clientId, organization, vendor }: Server): boolean {
  return !!clientId && (!vendor.organizationParameters || !!organization);
}

/**
 * The servers that one provider's settings currently define: the default server and the additional servers in
 * `servers`.
 */
export class ServerConfig {
  readonly changed = new Emitter();
  private cached?: Resolved;

  constructor(
    readonly vendor: Vendor,
    readonly settings: Settings,
  ) {}

  /** Returns the default server. Throws if its settings are invalid. */
  get server(): Server {
    return orThrow(this.resolved.defaultServer);
  }

  /** Returns the default server, or undefined if its settings are missing or invalid. */
  get current(): Server | undefined {
    const { defaultServer } = this.resolved;
    return defaultServer instanceof Failure ? undefined : defaultServer;
  }

  /** Returns every server whose settings are valid, with the default server first. */
  get all(): Server[] {
    const { defaultServer, additional } = this.resolved;
    return [defaultServer, ...additional.values()].flatMap((each) => (each instanceof Failure ? [] : each));
  }

  /** Returns all names in `servers`, including those whose settings are invalid. */
  get entryNames(): string[] {
    return [...this.resolved.additional.keys()];
  }

  /** Returns the problem with the default server's settings. A vendor that the user has not set up has no problem. */
  get problem(): Failure | undefined {
    const { defaultServer } = this.resolved;
    return defaultServer instanceof Failure && this.hasDefault ? defaultServer : undefined;
  }

  /** Returns the first problem with the settings of any server. */
  get anyProblem(): Failure | undefined {
    const { additional, listProblem } = this.resolved;
    return this.problem ?? listProblem ?? [...additional.values()].find((each) => each instanceof Failure);
  }

  /** True if the default server has a URL. */
  get hasDefault(): boolean {
    return !!(this.vendor.defaultServerUrl ?? this.settings('serverUrl'));
  }

  /**
   * Returns the named additional server, or the default server if no name is given. Throws if the server is missing or
   * invalid.
   */
  named(entryName: string | undefined): Server {
    if (entryName === undefined) return this.server;
    const gone = new Failure('settings', `${this.vendor.section}.servers has no server of that name.`, 'Add it there.');
    return orThrow(this.resolved.additional.get(entryName) ?? gone);
  }

  /** Returns a server's settings as they are written, even if they are invalid. */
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

/** The part of `ServerConfig` that accounts and tokens need. */
export type KnownServers = Pick<ServerConfig, 'vendor' | 'all' | 'current' | 'problem' | 'anyProblem' | 'changed'>;
