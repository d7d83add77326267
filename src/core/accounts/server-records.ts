import { isDeepStrictEqual } from 'node:util';
import { Failure } from '../base/failure.ts';
import { type ApiConflict, apiConflict, withApis } from '../servers/api-conflict.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { type Server, serverFrom, type ServerRecord } from '../servers/server.ts';
import { asJson, type Rows, type Table } from '../store/table.ts';
import type { Origin } from './session.ts';

/** The settings have room for one server of each vendor. Each server that the user has signed in to has a record. */
export class ServerRecords {
  constructor(
    private readonly config: ServerConfig,
    /** By `Server.id`. */
    private readonly table: Table<ServerRecord>,
  ) {}

  /** For the server in the settings, all but `apis` count as written. */
  get(id: string): Server | undefined {
    const { current } = this.config;
    if (current?.id !== id) return this.recorded(id);
    return this.conflictOf(current, this.table.rows)?.kept ?? current;
  }

  /** The server of a session or account, with its own client and organization. Version 0.1 stored no address. */
  of({ serverId, clientId, organization }: Origin, isKey: boolean): Server | undefined {
    const server = this.get(serverId);
    if (!server || isKey) return server;
    const hasOtherClient = clientId !== server.clientId;
    const { redirectUri } = (hasOtherClient ? (this.recorded(serverId) ?? server) : server).settings;
    const own = { redirectUri, clientId: clientId || server.clientId, organization: organization || undefined };
    return serverFrom(server.vendor, asJson({ ...server.settings, ...own }));
  }

  require(origin: Origin, isKey: boolean, label: string): Server {
    const server = this.of(origin, isKey);
    if (server) return server;
    const fix = `Put that address back into ${this.config.vendor.section}.serverUrl.`;
    throw new Failure('settings', `The address of the server of ${label} was not recorded. ${fix}`);
  }

  all(rows = this.table.rows): Server[] {
    return Object.keys(rows).flatMap((id) => this.recorded(id, rows) ?? []);
  }

  /** Defined while the settings' `apis` wait for the user's decision. */
  get conflict(): ApiConflict | undefined {
    const { current } = this.config;
    const record = current && this.table.rows[current.id];
    if (!record) return undefined;
    const isIgnored = isDeepStrictEqual(record.ignoredApis, asJson(current.settings.apis ?? {}));
    return isIgnored ? undefined : this.conflictOf(current, this.table.rows);
  }

  /** A token request with these settings has succeeded. The first one makes the record. */
  async noteSuccess(used: Server, isKey: boolean): Promise<void> {
    const usedWrittenClient = !isKey && used.clientId === this.config.current?.clientId;
    const updated = (rows: Rows<ServerRecord>): ServerRecord => {
      const record = rows[used.id];
      if (!record) return { settings: (this.conflictOf(used, rows)?.kept ?? used).settings };
      const { apis, clientId, redirectUri, organization } = record.settings;
      const unproven = usedWrittenClient ? { apis } : { apis, clientId, redirectUri, organization };
      return { ...record, settings: { ...used.settings, ...unproven } };
    };
    const { rows } = this.table;
    // Nearly every refresh changes nothing, and so needs no lock.
    if (isDeepStrictEqual(asJson(updated(rows)), rows[used.id])) return;
    await this.table.update((newest) => (newest[used.id] = updated(newest)));
  }

  /** Enters the APIs that the settings only add to the record. */
  async keepAddedApis(server: Server): Promise<void> {
    await this.table.update((rows) => {
      const record = rows[server.id];
      if (record && !this.conflictOf(server, rows)) record.settings.apis = server.settings.apis;
    });
  }

  /** The user has agreed to these. */
  async useApis(server: Server): Promise<void> {
    await this.table.update((rows) => {
      const record = rows[server.id];
      if (record) rows[server.id] = { settings: { ...record.settings, apis: server.settings.apis } };
    });
  }

  /** The same server has other endpoints now. */
  async move(from: Server, to: Server): Promise<void> {
    await this.table.update((rows) => {
      const record = rows[from.id];
      if (!record) return;
      delete rows[from.id];
      rows[to.id] ??= { ...record, settings: { ...record.settings, endpoints: to.settings.endpoints } };
    });
  }

  /** As stored, whatever the settings say. */
  recorded(id: string, rows = this.table.rows): Server | undefined {
    const record = rows[id];
    return record && serverFrom(this.config.vendor, record.settings);
  }

  forgetAll(): Promise<void> {
    return this.table.clear();
  }

  private conflictOf(written: Server, rows: Rows<ServerRecord>): ApiConflict | undefined {
    const others = this.all(rows).filter(({ id }) => id !== written.id);
    return apiConflict(written, withApis(written, rows[written.id]?.settings.apis), others, !rows[written.id]);
  }
}
