import { digest, randomId } from '../base/crypto.ts';
import type { Server } from '../servers/server.ts';
import type { StateStore } from '../store/state-store.ts';
import { covers } from '../tokens/matching.ts';
import type { Accounts, KnownAccount } from './accounts.ts';
import { findAccount } from './edits.ts';
import type { Identity } from './identity.ts';
import { defaultLabel, Labels } from './labels.ts';
import type { Account } from './session.ts';
import type { Sessions } from './sessions.ts';

/** Whom a sign-in is meant for. */
export interface SignInExpectation {
  server: Server;
  scopes: string[];
  /** The account that the user or a consumer named, if any. */
  account?: Account;
  /** `yes` for Add an account. `maybe` for a consumer that wants a new session though it could have had one. */
  anotherAccount?: 'yes' | 'maybe';
}

export interface WhoQuestion {
  server: Server;
  /** Who the server says it is, if it does. */
  reportedName?: string;
  /** The accounts that the sign-in could join. */
  candidates: KnownAccount[];
  /** The one that the user was asked to log in as. */
  meant?: KnownAccount;
  /** What Enter answers, if anything. */
  selected?: KnownAccount | 'another';
}

/** Gives a candidate, the label of a new account, or nothing for a new one with a default label. */
export type AskWho = (question: WhoQuestion) => Promise<Account | string | undefined>;

/** The account that a sign-in belongs to. It may not exist yet. */
export interface Owner {
  id: string;
  identity?: string;
  /** The label of a new account: the user's own, or else a default that may be given a number. */
  label: { chosen: string } | { proposed: string };
}

interface Dependencies {
  store: StateStore;
  accounts: Accounts;
  sessions: Sessions;
}

/** Decides which account a sign-in belongs to. Where the server does not say who signed in, only the user can. */
export class AccountResolver {
  constructor(private readonly dependencies: Dependencies) {}

  /** The one account that the sign-in is for: the one that was named, or the only one if that needs a sign-in. */
  meant({ server, scopes, account, anotherAccount }: SignInExpectation): KnownAccount | undefined {
    const isKey = !!account && !!this.dependencies.accounts.get(account.id)?.isKey;
    const candidates = this.joinable(server, isKey);
    if (account) return candidates.find(({ id }) => id === account.id);
    const [only, ...others] = candidates;
    if (!only?.server || others.length || anotherAccount) return undefined;
    return this.dependencies.sessions.of(only.id).some((session) => covers(session, scopes)) ? undefined : only;
  }

  /** True when the browser may be logged in as another person than the user means, or at another organization. */
  needsLoginPage({ server, anotherAccount }: SignInExpectation): boolean {
    const { store, accounts } = this.dependencies;
    const [person, ...others] = accounts.all().filter(({ serverUrl, isKey }) => serverUrl === server.url && !isKey);
    if (anotherAccount || others.length || store.state.servers[server.id]?.signedOutPersonId) return true;
    // A server that says who signed in cannot put a second person into the first one's account.
    return !!person && (!person.identity || person.organization !== server.organization);
  }

  async ownerOf(expectation: SignInExpectation, identity: Identity, askWho: AskWho): Promise<Owner> {
    const { server, anotherAccount } = expectation;
    const joinable = this.joinable(server, identity.kind === 'key');
    const isSame = (account: KnownAccount) =>
      this.hashesOf(identity, account.serverId, server).some((hash) => hash === account.identity);
    const ownOnes = joinable.filter((account) => account.serverId === server.id && isSame(account));
    const own = ownOnes.find(({ id }) => id === expectation.account?.id) ?? ownOnes[0];
    if (own) return { id: own.id, identity: own.identity, label: { proposed: own.label } };

    const newOwner = this.newOwner(server, identity);
    // The server can have begun to say who signs in, or have had another token endpoint.
    const candidates = joinable.filter((account) => !identity.subject || !account.identity || isSame(account));
    if (!candidates.length) return newOwner;
    const meant = candidates.find(({ id }) => id === this.meant(expectation)?.id);
    // A server can ignore prompt=login, so among several accounts Enter must not pick one.
    const onlyOne = joinable.length === 1 ? meant : undefined;
    const selected = anotherAccount === 'yes' ? 'another' : onlyOne;
    const answer = await askWho({ server, reportedName: identity.name, candidates, meant, selected });
    if (typeof answer === 'string') return { ...newOwner, label: { chosen: answer } };
    return answer ? { ...newOwner, id: answer.id, label: { chosen: answer.label } } : newOwner;
  }

  /** The accounts from before the server said who signs in, while it may be one of them who has just done so. */
  unidentifiedBeside(server: Server, identity: Identity): KnownAccount[] {
    const hashes = this.hashesOf(identity, server.id, server);
    const here = this.joinable(server, false).filter((account) => account.server);
    const isKnown = here.some((account) => hashes.some((hash) => hash === account.identity));
    return hashes.length && !isKnown ? here.filter((account) => !account.identity) : [];
  }

  /** Notes who the server says that an account is. */
  async noteIdentity(account: KnownAccount, server: Server, identity: Identity): Promise<void> {
    const [hash] = this.hashesOf(identity, server.id, server);
    await this.dependencies.store.update((state) => {
      const stored = findAccount(state, account.id)?.account;
      if (stored) stored.identity ??= hash;
    });
  }

  /** Those at this server and client, and those at its address whose client or token endpoint has left the settings. */
  private joinable(server: Server, isKey: boolean): KnownAccount[] {
    const isHere = ({ serverId, clientId }: KnownAccount) =>
      serverId === server.id && (isKey || clientId === server.clientId);
    const isLeftBehind = (account: KnownAccount) => !account.server && account.serverUrl === server.url;
    const ofKind = this.dependencies.accounts
      .all()
      .filter((each) => each.isKey === isKey && each.organization === server.organization);
    return ofKind.filter((account) => isHere(account) || isLeftBehind(account));
  }

  private newOwner(server: Server, identity: Identity): Owner {
    const { store, accounts } = this.dependencies;
    const label = { proposed: defaultLabel(server, identity.name) };
    if (!identity.subject) return { id: randomId(), label };
    const labels = new Labels(store.state, server.vendor.id);
    const hashes = this.hashesOf(identity, server.id, server);
    const hash = hashes.find((each) => labels.remembers(each)) ?? hashes[0] ?? '';
    // The same person can have an account with each of two clients.
    const id = accounts.get(hash) ? digest(hash, server.id, server.clientId) : hash;
    return { id, identity: hash, label };
  }

  private hashesOf({ kind, subject }: Identity, serverId: string, { organization }: Server): string[] {
    const salts = this.dependencies.store.state.servers[serverId]?.salts ?? [serverId];
    return subject === undefined ? [] : salts.map((salt) => digest(salt, organization, kind, subject));
  }
}
