import { digest, randomId } from '../base/crypto.ts';
import type { Emitter } from '../base/emitter.ts';
import { plainText, shorten } from '../base/text.ts';
import type { Server } from '../servers/server.ts';
import type { AccountLabels } from '../sessions/labels.ts';
import type { Notice } from '../sessions/notice.ts';
import { type Account, distinctAccounts, type Session } from '../sessions/session.ts';
import type { Departure } from '../sessions/session-store.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Identity } from './identity.ts';
import type { SignInRequest } from './request.ts';

export const LABEL_LENGTH = 64;

/** Asks which account signed in: one of these, or the name of a new one. No answer makes a new one. */
export type AskWho = (candidates: Account[]) => Promise<Account | string | undefined>;

/** Decides which account a sign-in belongs to, and when the server should be made to ask who is signing in. */
export class AccountResolver {
  constructor(
    private readonly sessions: Sessions,
    private readonly labels: AccountLabels,
    private readonly notices: Emitter<Notice>,
  ) {}

  /** True when the browser's login cookie may be for another person or organization than the user means. */
  needsLoginPage(request: SignInRequest): boolean {
    const { server } = request;
    const history = [...this.browserSessions(server), ...this.browserDepartures(server)];
    const latest = history.sort((a, b) => a.createdAt - b.createdAt).at(-1);
    const otherOrganization = !!latest && latest.organization !== server.organization;
    return (
      !!request.anotherAccount ||
      otherOrganization ||
      !!this.justSignedOut(server) ||
      !!this.expected(request)?.contested
    );
  }

  forKey(server: Server, keyId: string): Promise<Account> {
    return this.claim(server, this.accountId(server, 'key', keyId), `API key ${shorten(keyId, 40)}`);
  }

  async forPerson(
    request: SignInRequest,
    identity: Identity | undefined,
    askWho: AskWho,
  ): Promise<Pick<Session, 'account' | 'identified'>> {
    const { server } = request;
    const people = this.browserSessions(server).filter(({ organization }) => organization === server.organization);
    const sessionOf = (id?: string) => people.find(({ account }) => account.id === id);
    const expected = this.expected(request);
    const expectedSession = sessionOf(expected?.account.id);
    if (identity && expectedSession?.identified !== false) {
      return {
        account: await this.claim(server, this.accountId(server, 'person', identity.subject), identity.name),
        identified: true,
      };
    }

    // A server can ignore prompt=login, so where two accounts are in play the user is asked as well.
    const candidates = distinctAccounts(people).filter(({ id }) => id !== expected?.account.id);
    if (expected) candidates.unshift(expected.account);
    const certain = expected && !expected.contested && !expectedSession?.identified;
    const who = certain ? expected.account : candidates.length ? await askWho(candidates) : undefined;
    const account = typeof who === 'object' ? who : await this.claim(server, randomId(), who);
    return { account, identified: sessionOf(account.id)?.identified ?? false };
  }

  /** Call it before the session is stored. */
  reportIfUnchanged({ server, anotherAccount, account }: SignInRequest, session: Session): void {
    const { id } = session.account;
    const signedIn = anotherAccount && this.browserSessions(server).some((each) => each.account.id === id);
    if (signedIn || (!account && this.justSignedOut(server)?.accountId === id))
      this.notices.fire({ kind: 'same-account', session });
  }

  /**
   * The expected account, if it is signed in or its session ended by itself. One that was signed out is gone for good.
   * It is `contested` if someone else has used this server since it last signed in.
   */
  private expected({ server, account }: SignInRequest): { account: Account; contested: boolean } | undefined {
    if (!account) return undefined;
    const [sessions, departures] = [this.browserSessions(server), this.browserDepartures(server)];
    const session = sessions.findLast((each) => each.account.id === account.id);
    const departure = departures.findLast(({ accountId }) => accountId === account.id);
    const own = session ?? (departure?.reason === 'ended' ? departure : undefined);
    if (own?.organization !== server.organization) return undefined;
    const contested =
      sessions.some((each) => each.account.id !== account.id) ||
      departures.some(({ accountId, endedAt }) => accountId !== account.id && endedAt > own.createdAt);
    return { account: session?.account ?? account, contested };
  }

  /** The last sign-out, unless someone has signed in with the browser since. */
  private justSignedOut(server: Server): Departure | undefined {
    const departures = this.browserDepartures(server);
    const last = departures.findLast(({ reason }) => reason === 'signed-out');
    return last && [...this.browserSessions(server), ...departures].every(({ createdAt }) => createdAt <= last.endedAt)
      ? last
      : undefined;
  }

  private stored(server: Server): Session[] {
    return [...this.sessions.visible, ...this.sessions.hidden].filter(({ place }) => place === server.id);
  }

  private browserSessions(server: Server): Session[] {
    return this.stored(server).filter(({ keySecret }) => !keySecret);
  }

  private browserDepartures(server: Server): Departure[] {
    return this.sessions.departures().filter(({ serverId, apiKey }) => serverId === server.id && !apiKey);
  }

  private accountId(server: Server, kind: string, value: string): string {
    const idAt = (serverId = server.id) => digest(serverId, server.organization, kind, value);
    return this.stored(server).find(({ account, movedFrom }) => account.id === idAt(movedFrom))?.account.id ?? idAt();
  }

  private claim({ vendor, organization }: Server, id: string, name = ''): Promise<Account> {
    const given = shorten(plainText(name), LABEL_LENGTH);
    const shown = given || `${vendor.label} account`;
    return this.labels.claim(id, organization ? plainText(`${shown} (${organization})`) : shown, !given);
  }
}
