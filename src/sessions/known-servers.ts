import { isDeepStrictEqual } from 'node:util';
import { Failure } from '../base/failure.ts';
import { isRecord } from '../base/text.ts';
import {
  confirmSettings,
  pickSettings,
  type Profile,
  type Profiles,
  recordEdit,
  withProfile,
} from '../servers/profiles.ts';
import { type Server, serverFrom, type SettingValues } from '../servers/server.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import type { Vault } from '../storage/vault.ts';
import { belongsTo, type Session } from './session.ts';
import type { SessionStore } from './session-store.ts';

type Change = (profiles: Profiles) => Profiles;

/** These decide whether a session belongs to a server, so a session keeps its own. */
const IDENTIFYING = ['serverUrl', 'endpoints'];
const IDENTIFYING_IN_BROWSER = [...IDENTIFYING, 'clientId', 'organization'];
/** These decide where a token goes, so the values that another server left in the settings never count. */
const ROUTING = ['apis', 'caFile'];

/** Every server that one provider's settings have named, with the settings that the user gave it. */
export class KnownServers {
  private readonly name: string;
  /** The server in the settings, as this window last saw it. */
  private last?: Server;
  /** They count at once, and are stored in the background. */
  private readonly unsaved: Change[] = [];
  private saving = Promise.resolve();

  constructor(
    private readonly config: ServerConfig,
    private readonly store: SessionStore,
    private readonly vault: Vault,
  ) {
    this.name = `${config.vendor.id}.servers`;
    config.changed.on(() => this.noteSettings());
    store.changed.on(() => {
      if (!this.last) this.noteSettings();
    });
  }

  /** By base address. */
  profiles(): Profiles['servers'] {
    return this.withChanges(this.unsaved).servers;
  }

  /** The server that issued a session, in the settings or not. Undefined if the record does not know its address. */
  serverOf(session: Session): Server | undefined {
    const { vendor, current } = this.config;
    const isCurrent = !!current && belongsTo(session, current);
    const issuer = isCurrent ? current : this.recordedServer(session);
    const own = issuer && this.profiles()[issuer.url]?.settings;
    if (!issuer || !own) return issuer;
    const identifying = session.keySecret ? IDENTIFYING : IDENTIFYING_IN_BROWSER;
    const settings = isCurrent
      ? { ...issuer.settings, ...pickSettings(own, ROUTING) }
      : { ...own, ...pickSettings(issuer.settings, identifying) };
    return serverFrom(vendor, settings) ?? issuer;
  }

  requireServerOf(session: Session): Server {
    const server = this.serverOf(session);
    if (server) return server;
    const { section } = this.config.vendor;
    const problem = `The session of ${session.account.label} does not know its server's address.`;
    throw new Failure('settings', `${problem} Put that address back into ${section}.serverUrl.`);
  }

  /** The session's server, for a message. */
  nameOf(session: Session): string {
    return this.serverOf(session)?.name ?? this.config.vendor.label;
  }

  /** The user has confirmed these settings for that server, also if they were left over from another. */
  confirm(server: Server, names: readonly string[]): void {
    this.change((profiles) => confirmSettings(profiles, server, names));
  }

  /** Call it before the settings are written, which takes several steps. */
  setProfile(url: string, settings: SettingValues): void {
    this.change((profiles) => withProfile(profiles, url, { settings, leftover: [] }));
  }

  async forgetAll(): Promise<void> {
    this.unsaved.push(() => ({ servers: {} }));
    await this.save();
  }

  /** Never rejects: what cannot be stored still counts in this window, and is tried again with the next change. */
  save(): Promise<void> {
    this.saving = this.saving.then(() => this.write()).catch(() => undefined);
    return this.saving;
  }

  private noteSettings(): void {
    const { last: before } = this;
    const now = this.config.current;
    if (!this.store.loaded || !now) return;
    this.last = now;
    this.change((profiles) => recordEdit(profiles, before, now));
  }

  private change(change: Change): void {
    this.unsaved.push(change);
    void this.save();
  }

  private async write(): Promise<void> {
    const stored = this.vault.get(this.name);
    const wanted = this.withChanges(this.unsaved);
    // With no account and a single server, the settings themselves say it all.
    if (!stored && !this.store.all().length && Object.keys(wanted.servers).length < 2) return;
    if (isDeepStrictEqual(stored, wanted)) {
      this.unsaved.length = 0;
      return;
    }
    await this.vault.withLock(this.name, async () => {
      const changes = [...this.unsaved];
      await this.vault.write(this.name, this.withChanges(changes));
      this.unsaved.splice(0, changes.length);
    });
  }

  private withChanges(changes: readonly Change[]): Profiles {
    const stored = this.vault.get(this.name);
    const isSound = isRecord(stored) && isRecord(stored.servers);
    const start = isSound ? (stored as unknown as Profiles) : { servers: this.profilesInSessions() };
    return changes.reduce((profiles, change) => change(profiles), start);
  }

  /** Versions before 0.4 kept a server's settings only in its sessions. The latest token request wins. */
  private profilesInSessions(): Record<string, Profile> {
    const profiles: Record<string, Profile> = {};
    for (const session of this.store.all().sort((a, b) => a.issued.wall - b.issued.wall)) {
      const server = session.settings && serverFrom(this.config.vendor, session.settings);
      if (server) profiles[server.url] = { settings: server.settings, leftover: [] };
    }
    return profiles;
  }

  private recordedServer(session: Session): Server | undefined {
    const { vendor, current } = this.config;
    const server = serverFrom(vendor, session.settings ?? { ...current?.settings, clientId: session.clientId });
    return server && belongsTo(session, server) ? server : undefined;
  }
}
