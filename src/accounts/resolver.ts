import { digest, randomId } from '../base/crypto.ts';
import type { Emitter } from '../base/emitter.ts';
import { plainText, shorten } from '../base/text.ts';
import type { Server } from '../servers/server.ts';
import type { Notice } from '../sessions/notice.ts';
import { type Account, distinctAccounts, type Session } from '../sessions/session.ts';
import type { Accounts } from './accounts.ts';
import type { Identity } from './identity.ts';
import { type AccountLabels, LABEL_LENGTH } from './labels.ts';

/** Whom a sign-in is meant for. */
export interface Expectation {
  server: Server;
  /** The account that the caller named, if any. */
  account?: Account;
  /** The user asked to add an account, so does not mean one that is signed in. */
  anotherAccount?: boolean;
}

/** Gives one of `candidates`, which include `ended`, or the name of a new account. No answer makes a new one. */
export type AskWho = (candidates: Account[], ended: Account[]) => Promise<Account | string | undefined>;

function labelFor({ vendor, organization }: Server, name = ''): string {
  const shown = shorten(plainText(name), LABEL_LENGTH) || `${vendor.label} account`;
  return organization ? plainText(`${shown} (${organization})`) : shown;
}

/** Decides which account a sign-in belongs to, and when the server should be made to ask who is signing in. */
export class AccountResolver {
  constructor(
    private readonly accounts: Accounts,
    private readonly labels: AccountLabels,
    private readonly notices: Emitter<Notice>,
  ) {}

  /** True when the browser's login cookie may be for another person or organization than the user means. */
  needsLoginPage(expectation: Expectation): boolean {
    const { server, anotherAccount } = expectation;
    const expected = this.expected(expectation);
    return (
      !!anotherAccount ||
      this.accounts.hasLeftLastLogin(server) ||
      (!!expected && this.accounts.othersCameSince(server, expected.id))
    );
  }

  forKey(server: Server, keyId: string): Promise<Account> {
    return this.claim(server, this.accountId(server, 'key', keyId), `API key ${shorten(keyId, 40)}`);
  }

  async forPerson(
    expectation: Expectation,
    identity: Identity | undefined,
    askWho: AskWho,
  ): Promise<Pick<Session, 'account' | 'identified'>> {
    const { server } = expectation;
    const people = this.people(server);
    const wasIdentified = (id?: string) => people.find(({ account }) => account.id === id)?.identified;
    const expected = this.expected(expectation);
    const ended = this.accounts.endedPeople(server, labelFor(server));
    // An account that the user named keeps its name, even if the server now says who it is.
    const expectsUnidentified = wasIdentified(expected?.id) === false;
    if (identity && !expectsUnidentified) {
      const id = this.accountId(server, 'person', identity.subject);
      const account = ended.find((each) => each.id === id) ?? (await this.claim(server, id, identity.name));
      return { account, identified: true };
    }

    // A server can ignore prompt=login, so where two accounts are in play the user is asked as well.
    const candidates = [...ended, ...distinctAccounts(people)].filter(({ id }) => id !== expected?.id);
    if (expected) candidates.unshift(expected);
    const isCertain = expected && !this.accounts.othersCameSince(server, expected.id) && !wasIdentified(expected.id);
    let who: Account | string | undefined;
    if (isCertain) who = expected;
    else if (candidates.length) who = await askWho(candidates, ended);
    const account = typeof who === 'object' ? who : await this.claim(server, randomId(), who);
    return { account, identified: wasIdentified(account.id) ?? false };
  }

  /** Tells the user if Add an Account brought someone who is signed in. Call it before the session is stored. */
  reportIfUnchanged({ server, anotherAccount }: Expectation, session: Session): void {
    if (anotherAccount && this.people(server).some(({ account }) => account.id === session.account.id))
      this.notices.fire({ kind: 'same-account', session });
  }

  /** The account that the caller named, if it can sign in here. Its label is the stored one, not the caller's. */
  private expected({ server, account }: Expectation): Account | undefined {
    if (!account || !this.accounts.canSignInAgain(server, account.id)) return undefined;
    return this.people(server).find((each) => each.account.id === account.id)?.account ?? account;
  }

  private people(server: Server): Session[] {
    return this.accounts
      .sessionsAt(server)
      .filter((each) => !each.keySecret && each.organization === server.organization);
  }

  /** A hash of the server and the identity. An account that moved to new endpoints keeps the id that it had. */
  private accountId(server: Server, kind: string, value: string): string {
    const idAt = (serverId = server.id) => digest(serverId, server.organization, kind, value);
    const known = this.accounts.sessionsAt(server).find(({ account, movedFrom }) => account.id === idAt(movedFrom));
    return known?.account.id ?? idAt();
  }

  private claim(server: Server, id: string, name = ''): Promise<Account> {
    return this.labels.claim(id, labelFor(server, name), !plainText(name));
  }
}
