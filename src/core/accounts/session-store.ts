import type { PendingWork } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import type { Emitter } from '../base/emitter.ts';
import { parseObject } from '../base/text.ts';
import type { Vault } from '../store/vault.ts';
import { fromStored, type Session, toStored } from './session.ts';

/** What is left of a session. It is stored unencrypted, so it holds no token and no readable name. */
export interface Tombstone {
  reason: 'signed-out' | 'ended' | 'replaced';
  accountId: string;

  // Only versions 0.2 to 0.4 wrote the rest, which the upgrade reads.
  serverId: string;
  organization: string;
  createdAt: number;
  endedAt: number;
  sealedLabel?: string;
}

/** One provider's session records, for every server. */
export class SessionStore {
  readonly changed: Emitter;
  private readonly prefix: string;
  private readonly forgottenPrefix: string;
  private readonly profilesName: string;

  constructor(
    providerId: string,
    private readonly vault: Vault,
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
  earlierTombstones(): Tombstone[] {
    return this.tombstones()
      .filter(({ serverId }) => serverId)
      .sort((a, b) => a.endedAt - b.endedAt);
  }

  /** A terminal permission stores this count, and is invalid once it changes. So one write ends it everywhere. */
  timesSignedOut(accountId: string): number {
    return this.tombstones().filter((each) => each.reason === 'signed-out' && each.accountId === accountId).length;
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

  end({ id, account }: Session, reason: Tombstone['reason']): Promise<void> {
    return this.vault.end(this.prefix + id, JSON.stringify({ reason, accountId: account.id }));
  }

  labelIn({ sealedLabel }: Tombstone): string | undefined {
    return sealedLabel && this.vault.unseal(sealedLabel);
  }

  /** For an account that has no session left. */
  noteSignOut(accountId: string): Promise<void> {
    return this.vault.addMarker(
      `${this.prefix}${randomId()}.ended`,
      JSON.stringify({ reason: 'signed-out', accountId }),
    );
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

  private tombstones(): Tombstone[] {
    return this.vault.markers.values(this.prefix).flatMap((note) => (parseObject(note) as Tombstone | undefined) ?? []);
  }
}
