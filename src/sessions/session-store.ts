import type { Clock } from '../base/clock.ts';
import type { Emitter } from '../base/emitter.ts';
import { parseObject } from '../base/text.ts';
import type { Vault } from '../storage/vault.ts';
import { asSession, type Session } from './session.ts';

/** What is remembered about a session that is gone. It is stored unencrypted, so it holds no name and no token. */
export interface Departure {
  reason: 'signed-out' | 'ended' | 'replaced';
  accountId: string;
  serverId: string;
  organization: string;
  apiKey: boolean;
  createdAt: number;
  endedAt: number;
}

/** One provider's session records, for every server. */
export class SessionStore {
  readonly changed: Emitter;
  private readonly prefix: string;
  private parsed = { count: 0, departures: [] as Departure[] };

  constructor(
    providerId: string,
    private readonly vault: Vault,
    private readonly clock: Clock,
  ) {
    this.prefix = `${providerId}.session.`;
    this.changed = vault.changed;
  }

  get loaded(): boolean {
    return this.vault.loaded;
  }

  load(): Promise<void> {
    return this.vault.load();
  }

  /** Oldest first. */
  all(): Session[] {
    const sessions = this.vault.names(this.prefix).flatMap((name) => asSession(this.vault.get(name)) ?? []);
    return sessions.sort((a, b) => a.createdAt - b.createdAt);
  }

  get(id: string): Session | undefined {
    return asSession(this.vault.get(this.prefix + id));
  }

  /** The ids of records that exist but cannot be read. */
  unreadable(reason: 'damaged' | 'newer'): string[] {
    const names = [...this.vault.unusable].flatMap(([name, why]) =>
      why === reason && name.startsWith(this.prefix) ? name : [],
    );
    if (reason === 'damaged')
      names.push(...this.vault.names(this.prefix).filter((name) => !asSession(this.vault.get(name))));
    return names.map((name) => name.slice(this.prefix.length));
  }

  /** Oldest first. */
  departures(): readonly Departure[] {
    const notes = this.vault.marks.values(this.prefix);
    if (notes.length !== this.parsed.count) {
      const departures = notes.flatMap((note) => (parseObject(note) as Departure | undefined) ?? []);
      this.parsed = { count: notes.length, departures: departures.sort((a, b) => a.endedAt - b.endedAt) };
    }
    return this.parsed.departures;
  }

  /** How many sessions ended with no note, as all did in the first release. */
  get unrecordedDepartures(): number {
    return this.vault.marks.values(this.prefix).length - this.departures().length;
  }

  hasEnded(id: string): boolean {
    return this.vault.hasEnded(this.prefix + id);
  }

  /** Also reads the secret, which a refresh otherwise does without. */
  async reread(id: string): Promise<Session | undefined> {
    await this.vault.reload(this.prefix + id, true);
    return this.get(id);
  }

  /** Gives `work` the newest record, while no other window can change it. */
  withLock(id: string, work: (session: Session | undefined) => Promise<unknown>): Promise<unknown> {
    return this.vault.withLock(this.prefix + id, () => work(this.get(id)));
  }

  /** Resolves false if it is not stored yet. */
  save(session: Session, deferSecret = false): Promise<boolean> {
    return this.vault.write(this.prefix + session.id, session, deferSecret);
  }

  async update(id: string, fields: Partial<Session>): Promise<void> {
    await this.withLock(id, async (session) => session && this.save({ ...session, ...fields }));
  }

  end(session: Session, reason: Departure['reason']): Promise<void> {
    const { id, account, place: serverId, organization, keySecret, createdAt } = session;
    const endedAt = Math.max(createdAt, this.clock.wall());
    const note: Departure = {
      reason,
      accountId: account.id,
      serverId,
      organization,
      apiKey: !!keySecret,
      createdAt,
      endedAt,
    };
    return this.vault.end(this.prefix + id, JSON.stringify(note));
  }

  async removeDamaged(): Promise<void> {
    for (const id of this.unreadable('damaged')) await this.vault.end(this.prefix + id);
  }
}
