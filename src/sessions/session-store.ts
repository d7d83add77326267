import type { Clock, PendingWork } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import type { Emitter } from '../base/emitter.ts';
import { parseObject } from '../base/text.ts';
import type { Vault } from '../storage/vault.ts';
import { fromStored, type Session, toStored } from './session.ts';

/** What is remembered about a session that is gone. It is stored unencrypted, so it holds no token and no readable name. */
export interface Tombstone {
  reason: 'signed-out' | 'ended' | 'replaced';
  accountId: string;
  serverId: string;
  organization: string;
  apiKey: boolean;
  createdAt: number;
  endedAt: number;
  /** Only where the session ended by itself, so that the user can be asked whether that account is back. */
  sealedLabel?: string;
}

/** One provider's session records, for every server. */
export class SessionStore {
  readonly changed: Emitter;
  private readonly prefix: string;
  private readonly forgottenPrefix: string;
  private readonly profilesName: string;
  private parsed = { count: 0, tombstones: [] as Tombstone[] };

  constructor(
    providerId: string,
    private readonly vault: Vault,
    private readonly clock: Clock,
  ) {
    this.prefix = `${providerId}.session.`;
    this.forgottenPrefix = `${providerId}.forgotten.`;
    this.profilesName = `${providerId}.servers`;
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
    const sessions = this.vault.names(this.prefix).flatMap((name) => fromStored(this.vault.get(name)) ?? []);
    return sessions.sort((a, b) => a.createdAt - b.createdAt);
  }

  get(id: string): Session | undefined {
    return fromStored(this.vault.get(this.prefix + id));
  }

  /** The ids of records that exist but cannot be read. */
  unreadable(reason: 'damaged' | 'newer'): string[] {
    const names = [...this.vault.unusable].flatMap(([name, why]) =>
      why === reason && name.startsWith(this.prefix) ? name : [],
    );
    if (reason === 'damaged')
      names.push(...this.vault.names(this.prefix).filter((name) => !fromStored(this.vault.get(name))));
    return names.map((name) => name.slice(this.prefix.length));
  }

  /** Oldest first. */
  tombstones(): readonly Tombstone[] {
    const notes = this.vault.markers.values(this.prefix);
    if (notes.length !== this.parsed.count) {
      const tombstones = notes.flatMap((note) => (parseObject(note) as Tombstone | undefined) ?? []);
      this.parsed = { count: notes.length, tombstones: tombstones.sort((a, b) => a.endedAt - b.endedAt) };
    }
    return this.parsed.tombstones;
  }

  /** How many tombstones say nothing about their session, like all that version 0.1 wrote. */
  get emptyTombstones(): number {
    return this.vault.markers.values(this.prefix).length - this.tombstones().length;
  }

  /** What version 0.4 stored about each server. */
  get profiles(): unknown {
    return this.vault.get(this.profilesName);
  }

  hasEnded(id: string): boolean {
    return this.vault.hasEnded(this.prefix + id);
  }

  changeElsewhere(id: string): PendingWork | undefined {
    return this.vault.otherWindows.workOn(this.prefix + id);
  }

  /** Reads both copies again. A refresh usually reads only the sealed file. */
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
    return this.vault.write(this.prefix + session.id, toStored(session), deferSecret);
  }

  async update(id: string, fields: Partial<Session>): Promise<void> {
    await this.withLock(id, async (session) => session && this.save({ ...session, ...fields }));
  }

  end(session: Session, reason: Tombstone['reason']): Promise<void> {
    const { id, account, serverId, organization, keySecret, createdAt } = session;
    const endedAt = Math.max(createdAt, this.clock.wall());
    const note: Tombstone = {
      reason,
      accountId: account.id,
      serverId,
      organization,
      apiKey: !!keySecret,
      createdAt,
      endedAt,
      sealedLabel: reason === 'ended' ? this.vault.seal(account.label) : undefined,
    };
    return this.vault.end(this.prefix + id, JSON.stringify(note));
  }

  labelIn({ sealedLabel }: Tombstone): string | undefined {
    return sealedLabel && this.vault.unseal(sealedLabel);
  }

  /** Signs out an account that has no session left. */
  signOutAfter(last: Tombstone): Promise<void> {
    const endedAt = Math.max(last.endedAt + 1, this.clock.wall());
    const note: Tombstone = { ...last, reason: 'signed-out', endedAt, sealedLabel: undefined };
    return this.vault.addMarker(`${this.prefix}${randomId()}.ended`, JSON.stringify(note));
  }

  /** How often Forget All has run, in any window. */
  get timesForgotten(): number {
    return this.vault.markers.values(this.forgottenPrefix).length;
  }

  noteForgotten(): Promise<void> {
    return this.vault.addMarker(`${this.forgottenPrefix}${randomId()}.mark`, '');
  }

  /** Removes the damaged records, and version 0.4's profiles. */
  async removeRemains(): Promise<void> {
    for (const id of this.unreadable('damaged')) await this.vault.end(this.prefix + id);
    if (this.vault.get(this.profilesName)) await this.vault.write(this.profilesName, { servers: {} });
  }
}
