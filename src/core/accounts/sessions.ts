import { type Clock, withTimeout } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { StateStore } from '../store/state-store.ts';
import type { StoredSession } from '../store/state.ts';
import type { Accounts, KnownAccount } from './accounts.ts';
import type { Session } from './session.ts';

const LOAD_MS = 14_000;

export interface SessionsChange {
  added: Session[];
  removed: Session[];
  changed: Session[];
}

interface Dependencies {
  store: StateStore;
  accounts: Accounts;
  clock: Clock;
  log: Log;
}

/** Compares only a few fields, because a session's other fields change only together with one of these. */
function isUnchanged(session: Session, account: KnownAccount, stored: StoredSession): boolean {
  const hasSameToken = session.accessToken === stored.accessToken && session.issued.steady === stored.issued.steady;
  const hasSameBackoff =
    session.backoff?.since.steady === stored.backoff?.since.steady && session.backoff?.count === stored.backoff?.count;
  const hasSameAccount =
    session.account.label === account.label &&
    session.keySecret === account.keySecret &&
    session.serverId === account.serverId;
  return hasSameToken && hasSameBackoff && hasSameAccount;
}

/** Holds one provider's sessions and reports changes to them. */
export class Sessions {
  /** Fires when a visible session is added, removed or changed. */
  readonly changed = new Emitter<SessionsChange>();
  /** The sessions whose server and client are in the settings, oldest first. */
  visible: readonly Session[] = [];
  /** The visible sessions of the default server. Only these are returned for a call that names no account. */
  atDefaultServer: readonly Session[] = [];
  /** The sessions whose server or client is missing from the settings. They give out no token. */
  hidden: readonly Session[] = [];
  /** A session keeps the same object until it changes, so `===` detects a change. */
  private byId = new Map<string, Session>();
  /** False until the first caller has been answered. Sessions that are loaded before then fire no change event. */
  private answered = false;

  constructor(private readonly dependencies: Dependencies) {
    dependencies.accounts.changed.on(() => this.sync());
  }

  /** Returns both the visible and the hidden sessions. */
  get all(): Session[] {
    return [...this.visible, ...this.hidden];
  }

  get(id: string): Session | undefined {
    return this.byId.get(id);
  }

  of(accountId: string): Session[] {
    return this.all.filter(({ account }) => account.id === accountId);
  }

  /**
   * Lists the sessions. This never rejects and never uses the network, because VS Code needs the list to let a user
   * sign out.
   */
  async list(): Promise<readonly Session[]> {
    await this.load(LOAD_MS);
    return this.visible;
  }

  /** Loads the sessions. Resolves with the reason if the storage could not be read. */
  async load(ms: number): Promise<Failure | undefined> {
    const { store, clock, log } = this.dependencies;
    try {
      const late = () =>
        new Failure('storage', "VS Code's secret storage is not responding.", 'Unlock the keyring, then try again.');
      if (!store.loaded) await withTimeout(clock, ms, store.load(), late);
      return undefined;
    } catch (error) {
      log.warn(asFailure(error).message);
      return asFailure(error);
    } finally {
      this.answered = true;
    }
  }

  private sessionsOf(account: KnownAccount): Session[] {
    const { id: accountId, label, serverId, clientId, keySecret } = account;
    return Object.entries(account.sessions).map(([id, stored]) => {
      const known = this.byId.get(id);
      if (known && isUnchanged(known, account, stored)) return known;
      return { ...stored, account: { id: accountId, label }, serverId, clientId, keySecret, id };
    });
  }

  private sync(): void {
    const { accounts } = this.dependencies;
    const all = accounts.all().flatMap((account) => this.sessionsOf(account));
    all.sort((a, b) => a.createdAt - b.createdAt);
    this.byId = new Map(all.map((session) => [session.id, session]));

    const before = this.visible;
    const serverOf = ({ account }: Session) => accounts.get(account.id)?.server;
    this.visible = all.filter(serverOf);
    this.atDefaultServer = this.visible.filter((session) => serverOf(session)?.entryName === undefined);
    this.hidden = all.filter((session) => !serverOf(session));

    const change = changeBetween(before, this.visible);
    if (this.answered && change.added.length + change.changed.length + change.removed.length) this.changed.fire(change);
  }
}

function changeBetween(before: readonly Session[], after: readonly Session[]): SessionsChange {
  const left = new Map(before.map((session) => [session.id, session]));
  const change: SessionsChange = { added: [], removed: [], changed: [] };
  for (const session of after) {
    const old = left.get(session.id);
    // VS Code identifies an account by its label, so a renamed session is reported as removed and added.
    if (old?.account.label !== session.account.label) {
      change.added.push(session);
      continue;
    }
    if (old.accessToken !== session.accessToken || old.issued.wall !== session.issued.wall)
      change.changed.push(session);
    left.delete(session.id);
  }
  change.removed.push(...left.values());
  return change;
}
