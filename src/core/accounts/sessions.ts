import { type Clock, within } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { StateStore } from '../store/state-store.ts';
import type { Accounts, KnownAccount } from './accounts.ts';
import type { Session } from './session.ts';

const LOAD_MS = 14_000;

export interface SessionsChange {
  added: Session[];
  removed: Session[];
  changed: Session[];
}

interface Parts {
  store: StateStore;
  accounts: Accounts;
  clock: Clock;
  log: Log;
}

function sessionsOf({ id: accountId, label, serverId, clientId, keySecret, sessions }: KnownAccount): Session[] {
  const common = { account: { id: accountId, label }, serverId, clientId, keySecret };
  return Object.entries(sessions).map(([id, stored]) => ({ ...stored, ...common, id }));
}

/** One provider's sessions, and what has changed about them. */
export class Sessions {
  /** For the visible sessions. */
  readonly changed = new Emitter<SessionsChange>();
  /** Those whose server and client are in the settings, oldest first. */
  visible: readonly Session[] = [];
  /** Those of them at the default server. Only these answer a call that names no account. */
  atDefaultServer: readonly Session[] = [];
  /** The others, which give no token. */
  hidden: readonly Session[] = [];
  /** A session stays the same object until it changes, so `===` shows a change. */
  private byId = new Map<string, { session: Session; json: string }>();
  /** False until the first caller has had an answer. The sessions that are read before that fire no event. */
  private answered = false;

  constructor(private readonly parts: Parts) {
    parts.accounts.changed.on(() => this.sync());
  }

  /** Visible and hidden. */
  get all(): Session[] {
    return [...this.visible, ...this.hidden];
  }

  get(id: string): Session | undefined {
    return this.byId.get(id)?.session;
  }

  of(accountId: string): Session[] {
    return this.all.filter(({ account }) => account.id === accountId);
  }

  /** Never rejects and never uses the network: VS Code needs it to let a user sign out. */
  async list(): Promise<readonly Session[]> {
    await this.load(LOAD_MS);
    return this.visible;
  }

  /** Resolves with the reason if the storage could not be read. */
  async load(ms: number): Promise<Failure | undefined> {
    const { store, clock, log } = this.parts;
    try {
      const late = () =>
        new Failure('storage', "VS Code's secret storage does not answer. Unlock the keyring, then try again.");
      if (!store.loaded) await within(clock, ms, store.load(), late);
      return undefined;
    } catch (error) {
      log.warn(asFailure(error).message);
      return asFailure(error);
    } finally {
      this.answered = true;
    }
  }

  private sync(): void {
    const { accounts } = this.parts;
    const entries = accounts
      .all()
      .flatMap(sessionsOf)
      .map((session) => {
        const json = JSON.stringify(session);
        const known = this.byId.get(session.id);
        return known?.json === json ? known : { session, json };
      });
    this.byId = new Map(entries.map((entry) => [entry.session.id, entry]));

    const before = this.visible;
    const all = entries.map(({ session }) => session).sort((a, b) => a.createdAt - b.createdAt);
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
    // VS Code knows an account by its label, so a renamed session is removed and added.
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
