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

/** Describes which account a sign-in is meant for. */
export interface SignInExpectation {
  server: Server;
  scopes: string[];
  /** The account that the user or a calling extension named, if any. */
  account?: Account;
  /** `yes` for the Add Account command. `maybe` if an extension asks for a new session although one exists. */
  anotherAccount?: 'yes' | 'maybe';
}

export interface WhoQuestion {
  server: Server;
  /** The name that the server reports for the person, if it reports one. */
  reportedName?: string;
  /** The existing accounts that the sign-in could belong to. */
  candidates: KnownAccount[];
  /** The account that the user was asked to log in as. */
  meant?: KnownAccount;
  /** The choice that is preselected, so that Enter accepts it. */
  selected?: KnownAccount | 'another';
}

/**
 * Asks the user who signed in. Resolves to a candidate, to the label of a new account, or to undefined for a new
 * account with a default label.
 */
export type AskWho = (question: WhoQuestion) => Promise<Account | string | undefined>;

/** The account that a sign-in belongs to. The account may not exist yet. */
export interface Owner {
  id: string;
  identity?: string;
  /** The label for a new account: either the one that the user chose, or a default to which a number may be added. */
  label: { chosen: string } | { proposed: string };
}

interface Dependencies {
  store: StateStore;
  accounts: Accounts;
  sessions: Sessions;
}

/** Decides which account a sign-in belongs to. If the server does not report who signed in, the user is asked. */
export class AccountResolver {
  constructor(private readonly dependencies: Dependencies) {}

  /**
   * Returns the account that the sign-in is for: the one that was named, or the only account if that one needs a
   * sign-in.
   */
  meant({ server, scopes, account, anotherAccount }: SignInExpectation): KnownAccount | undefined {
    const isKey = !!account && !!this.dependencies.accounts.get(account.id)?.isKey;
    const candidates = this.joinable(server, isKey);
    if (account) return candidates.find(({ id }) => id === account.id);
    const [only, ...others] = candidates;
    if (!only?.server || others.length || anotherAccount) return undefined;
    return this.dependencies.sessions.of(only.id).some((session) => covers(session, scopes)) ? undefined : only;
  }

  /** Returns true if the browser may be logged in as a different person or organization than the user means. */
  needsLoginPage({ server, anotherAccount }: SignInExpectation): boolean {
    const { store, accounts } = this.dependencies;
    const [person, ...others] = accounts.all().filter(({ serverUrl, isKey }) => serverUrl === server.url && !isKey);
    if (anotherAccount || others.length || store.state.servers[server.id]?.signedOutPersonId) return true;
    // If the server reports who signed in, a second person can never end up in the first person's account.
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
    // The server may have started to report who signs in only recently, or may have had a different token endpoint.
    const candidates = joinable.filter((account) => !identity.subject || !account.identity || isSame(account));
    if (!candidates.length) return newOwner;
    const meant = candidates.find(({ id }) => id === this.meant(expectation)?.id);
    // A server can ignore prompt=login, so nothing is preselected when there are several accounts.
    const onlyOne = joinable.length === 1 ? meant : undefined;
    const selected = anotherAccount === 'yes' ? 'another' : onlyOne;
    const answer = await askWho({ server, reportedName: identity.name, candidates, meant, selected });
    if (typeof answer === 'string') return { ...newOwner, label: { chosen: answer } };
    return answer ? { ...newOwner, id: answer.id, label: { chosen: answer.label } } : newOwner;
  }

  /**
   * Returns the accounts that were created before the server reported identities, if the person who just signed in
   * could be one of them.
   */
  unidentifiedBeside(server: Server, identity: Identity): KnownAccount[] {
    const hashes = this.hashesOf(identity, server.id, server);
    const here = this.joinable(server, false).filter((account) => account.server);
    const isKnown = here.some((account) => hashes.some((hash) => hash === account.identity));
    return hashes.length && !isKnown ? here.filter((account) => !account.identity) : [];
  }

  /** Stores the identity that the server reports for an account. */
  async noteIdentity(account: KnownAccount, server: Server, identity: Identity): Promise<void> {
    const [hash] = this.hashesOf(identity, server.id, server);
    await this.dependencies.store.update((state) => {
      const stored = findAccount(state, account.id)?.account;
      if (stored) stored.identity ??= hash;
    });
  }

  /**
   * Returns the accounts of this server and client, and the accounts at the same URL whose client or token endpoint is
   * no longer in the settings.
   */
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
    // The same person can have one account for each of two clients, so the id may need to differ from the identity.
    const id = accounts.get(hash) ? digest(hash, server.id, server.clientId) : hash;
    return { id, identity: hash, label };
  }

  private hashesOf({ kind, subject }: Identity, serverId: string, { organization }: Server): string[] {
    const salts = this.dependencies.store.state.servers[serverId]?.salts ?? [serverId];
    return subject === undefined ? [] : salts.map((salt) => digest(salt, organization, kind, subject));
  }
}
