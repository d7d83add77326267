import type { Emitter } from '../base/emitter.ts';
import type { Server } from '../servers/server.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { type Account, belongsTo, type Session } from '../sessions/session.ts';
import type { Tombstone, SessionStore } from '../sessions/session-store.ts';
import type { AccountLabels } from './labels.ts';

/**
 * `ended` means that the server ended its last session, as when a refresh token runs out. Unlike after a sign-out,
 * the account gets its label, consents and terminal permission back at its next sign-in.
 */
export type AccountState = 'signed-in' | 'ended' | 'signed-out';

export interface EndedAccount {
  account: Account;
  organization: string;
}

/** The time for which a session existed. `endedAt` is Infinity for one that still does. */
type SessionSpan = Omit<Tombstone, 'reason'> & { reason?: Tombstone['reason'] };

function asSpan({ account, serverId, organization, keySecret, createdAt }: Session): SessionSpan {
  return { accountId: account.id, serverId, organization, apiKey: !!keySecret, createdAt, endedAt: Infinity };
}

/** What became of each of one provider's accounts. No other class interprets the tombstones. */
export class Accounts {
  readonly changed: Emitter;
  /** The cache of `couldStandIn`, which every request for a token calls. */
  private standIns?: Set<string>;

  constructor(
    private readonly config: ServerConfig,
    private readonly store: SessionStore,
    private readonly labels: AccountLabels,
  ) {
    this.changed = store.changed;
    for (const event of [store.changed, config.changed]) event.on(() => (this.standIns = undefined));
  }

  stateOf(accountId: string): AccountState {
    if (this.store.all().some(({ account }) => account.id === accountId)) return 'signed-in';
    return this.endings().some((each) => each.accountId === accountId) ? 'ended' : 'signed-out';
  }

  /** Undefined for an account that is signed out. */
  labelOf(accountId: string): string | undefined {
    const session = this.store.all().find(({ account }) => account.id === accountId);
    if (session) return session.account.label;
    const ending = this.endings().find((each) => each.accountId === accountId);
    return ending && this.store.labelIn(ending);
  }

  /** Throws if the name is taken. */
  rename(accountId: string, label: string, now: number): Promise<void> {
    return this.labels.rename(accountId, label, now);
  }

  /** Counts this account's sign-outs. A terminal permission stores the count, and is invalid once it changes. */
  timesSignedOut(accountId: string): number {
    return this.store.tombstones().filter((each) => each.reason === 'signed-out' && each.accountId === accountId)
      .length;
  }

  /** The sessions at a server, whichever client ID they were made with. */
  sessionsAt(server: Server): Session[] {
    return this.store.all().filter(({ serverId }) => serverId === server.id);
  }

  /** The accounts at this server whose sessions ended by themselves, latest first. */
  ended(server: Server): EndedAccount[] {
    const own = this.endings().filter((each) => each.serverId === server.id);
    return own.reverse().map((each) => {
      const label = this.store.labelIn(each) ?? `${server.vendor.label} account`;
      return { account: { id: each.accountId, label }, organization: each.organization };
    });
  }

  /** The people whose sessions at this server and organization ended by themselves, latest first. */
  endedPeople({ id, organization }: Server, defaultLabel: string): Account[] {
    const own = this.endings().filter((each) => each.serverId === id && each.organization === organization);
    return own.reverse().flatMap((each) => {
      const label = this.store.labelIn(each) ?? this.labels.numbered(defaultLabel, each.accountId);
      return label && !each.apiKey ? { id: each.accountId, label } : [];
    });
  }

  /** Whether a sign-in at this server and organization can be this person's. One who was signed out is gone for good. */
  canSignInAgain(server: Server, accountId: string): boolean {
    return (
      this.lastSpan(server, accountId)?.organization === server.organization && this.stateOf(accountId) !== 'signed-out'
    );
  }

  /** Whether another person has had a session since this one signed in. The browser may then be logged in as them. */
  othersCameSince(server: Server, accountId: string): boolean {
    const since = this.lastSpan(server, accountId)?.createdAt ?? -Infinity;
    return this.inBrowser(server).some((each) => each.accountId !== accountId && each.endedAt > since);
  }

  /** Whether the browser's login is likely to be one that the user has left: signed out, or for another organization. */
  hasLeftLastLogin(server: Server): boolean {
    const spans = this.inBrowser(server);
    const latest = spans.toSorted((a, b) => a.createdAt - b.createdAt).at(-1);
    if (!latest) return false;
    const signedOutSince = spans.some(({ reason, endedAt }) => reason === 'signed-out' && endedAt >= latest.createdAt);
    return signedOutSince || latest.organization !== server.organization;
  }

  /** Whether VS Code could give out this account in place of one that is gone, as an extension may be allowed both. */
  couldStandIn(accountId: string): boolean {
    this.standIns ??= this.knownBeforeLastLoss();
    return this.standIns.has(accountId);
  }

  /** Makes the ending of one account, or of all, as final as a sign-out. */
  async forgetEnded(accountId?: string): Promise<void> {
    await this.store.load();
    const endings = this.endings().filter((each) => accountId === undefined || each.accountId === accountId);
    for (const ending of endings) await this.store.signOutAfter(ending);
  }

  /** Every browser session at a server, past and present, in the order in which they ended. */
  private inBrowser(server: Server): SessionSpan[] {
    const spans = [...this.store.tombstones(), ...this.store.all().map(asSpan)];
    return spans.filter(({ serverId, apiKey }) => serverId === server.id && !apiKey);
  }

  private lastSpan(server: Server, accountId: string): SessionSpan | undefined {
    return this.inBrowser(server).findLast((each) => each.accountId === accountId);
  }

  /** The ids of the accounts that already existed when the latest account at this server went away. */
  private knownBeforeLastLoss(): Set<string> {
    const { store } = this;
    const server = this.config.current;
    const present = store
      .all()
      .filter((each) => server && belongsTo(each, server))
      .map(asSpan);
    const ids = new Set(present.map(({ accountId }) => accountId));
    const lost = store.tombstones().findLast((each) => each.serverId === server?.id && !ids.has(each.accountId));
    // A record that cannot be read can be anyone's.
    const unreadable = store.unreadable('damaged').length + store.unreadable('newer').length;
    // To VS Code, a renamed account is gone too.
    const renamedAt = Math.max(...store.all().map((each) => each.renamedAt ?? -Infinity));
    const lostAt = unreadable ? Infinity : Math.max(lost?.endedAt ?? -Infinity, renamedAt);
    const earlier = [...store.tombstones(), ...present].filter(({ createdAt }) => createdAt <= lostAt);
    return new Set(earlier.map(({ accountId }) => accountId));
  }

  /** The last tombstone of each account in the state `ended`, oldest first. */
  private endings(): Tombstone[] {
    const last = new Map<string, Tombstone>();
    for (const each of this.store.tombstones()) {
      if (each.reason === 'replaced') continue;
      const before = last.get(each.accountId);
      // A refresh in another window can be refused just after the sign-out that revoked its token.
      if (each.reason === 'ended' && before?.reason === 'signed-out' && before.endedAt >= each.createdAt) continue;
      last.delete(each.accountId);
      last.set(each.accountId, each);
    }
    for (const { account } of this.store.all()) last.delete(account.id);
    return [...last.values()].filter(({ reason }) => reason === 'ended');
  }
}
