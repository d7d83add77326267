import { digest, randomId } from '../base/crypto.ts';
import { shorten } from '../base/text.ts';
import type { Server } from '../servers/server.ts';
import { covers } from '../tokens/matching.ts';
import type { Accounts, KnownAccount } from './accounts.ts';
import type { Identity } from './identity.ts';
import { type AccountLabels, defaultLabel } from './labels.ts';
import type { Account, Session } from './session.ts';
import type { Sessions } from './sessions.ts';

/** Whom a sign-in is meant for. */
export interface Expectation {
  server: Server;
  scopes: string[];
  /** The account that the user or a consumer named, if any. */
  account?: Account;
  /** `yes` for Add an account. `maybe` for a consumer that wants a new session though it could have had one. */
  anotherAccount?: 'yes' | 'maybe';
}

export interface WhoQuestion {
  server: Server;
  /** The accounts that the sign-in could join. */
  candidates: KnownAccount[];
  /** What Enter answers, if anything. */
  selected?: KnownAccount | 'another';
}

/** Gives a candidate, a new account that has been given its label, or none for a new one with a default label. */
export type AskWho = (question: WhoQuestion) => Promise<Account | undefined>;

/** Decides which account a sign-in belongs to. Where the server does not say who signed in, only the user can. */
export class AccountResolver {
  constructor(
    private readonly accounts: Accounts,
    private readonly labels: AccountLabels,
    private readonly sessions: Sessions,
  ) {}

  /** The one account that the sign-in is for: the one that was named, or the only one if that needs a sign-in. */
  meant({ server, scopes, account, anotherAccount }: Expectation): KnownAccount | undefined {
    const candidates = this.candidates(server);
    if (account) return candidates.find(({ id }) => id === account.id);
    const [only, ...others] = candidates;
    if (!only || others.length || anotherAccount) return undefined;
    return this.sessions.of(only.id).some((session) => covers(session, scopes)) ? undefined : only;
  }

  /** True when the browser may be logged in as another person than the user means, or at another organization. */
  needsLoginPage({ server, anotherAccount }: Expectation): boolean {
    const [person, ...others] = this.accounts
      .records()
      .filter(({ serverId, isKey }) => serverId === server.id && !isKey);
    if (anotherAccount || others.length) return true;
    if (!person) return false;
    // A server that says who signed in cannot put a second person into the first one's account.
    return !person.identified || !!person.signedOut || person.organization !== server.organization;
  }

  forKey(server: Server, keyId: string): Promise<Account> {
    const label = defaultLabel(server.vendor, server.organization, `API key ${shorten(keyId, 40)}`);
    return this.labels.claim(this.accountId(server, 'key', keyId), label);
  }

  async forPerson(
    expectation: Expectation,
    identity: Identity | undefined,
    askWho: AskWho,
  ): Promise<Pick<Session, 'account' | 'identified'>> {
    const { server, anotherAccount, account: named } = expectation;
    const meant = this.meant(expectation);
    const id = identity ? this.accountId(server, 'person', identity.subject) : randomId();
    // A server can begin to say who signed in. An account from before that keeps its name, if the user says so.
    const couldBeUnidentified = !!named && !!meant && !meant.identified && !this.accounts.get(id);
    const candidates = this.candidates(server);
    if (candidates.length && (!identity || couldBeUnidentified)) {
      const account = await askWho({ server, candidates, selected: anotherAccount === 'yes' ? 'another' : meant });
      if (account) {
        // It can have been renamed or signed out while the question was open.
        const { label } = await this.labels.claim(account.id, account.label);
        return { account: { id: account.id, label }, identified: !!this.accounts.get(account.id)?.identified };
      }
    }
    const label = defaultLabel(server.vendor, server.organization, identity?.name);
    return { account: await this.labels.claim(id, label, !identity), identified: !!identity };
  }

  private candidates({ id, organization }: Server): KnownAccount[] {
    return this.accounts
      .all()
      .filter((each) => each.serverId === id && each.organization === organization && !each.isKey);
  }

  /** A hash of the server and the identity. An account that moved to new endpoints keeps the id that it had. */
  private accountId(server: Server, kind: string, value: string): string {
    const idAt = (serverId = server.id) => digest(serverId, server.organization, kind, value);
    const moved = this.accounts
      .records()
      .find((each) => each.serverId === server.id && each.id === idAt(each.movedFrom));
    return moved?.id ?? idAt();
  }
}
