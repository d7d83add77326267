// From a code or an API key to a stored session.
import { randomId } from '../base/crypto.ts';
import { Failure } from '../base/failure.ts';
import type { Tokens } from '../oauth/client.ts';
import type { Server } from '../servers/server.ts';
import { type Account, type Session, tokenFields } from '../sessions/session.ts';
import type { Sessions } from '../sessions/sessions.ts';
import { AccountNamer, distinctAccounts, identify } from './identity.ts';
import type { Authorization } from './attempt.ts';

/** One sign-in, tied to the server as it was configured when the sign-in began. */
export interface SignIn {
  sessions: Sessions;
  server: Server;
  scopes: string[];
  /** The account that the caller expects, if it named one. */
  account?: Account;
}

/** Asks which account signed in: one of these, or the name of a new one. No answer makes a new one. */
export type AskWho = (known: Account[]) => Promise<Account | string | undefined>;

/** A pasted ID or secret, trimmed. The message never repeats it. */
export function cleanValue(typed: string, what: string): string {
  const value = typed.replace(/^[\s\u200b]+|[\s\u200b]+$/g, '');
  if (!value) throw new Failure('input', `The ${what} is empty. Paste it into the box.`);
  if (/[\p{Cc}\u2028\u2029]/u.test(value)) {
    throw new Failure('input', `The ${what} has a line break or tab inside. Copy it again as one line.`);
  }
  return value;
}

async function store(
  { sessions, server, scopes }: SignIn,
  tokens: Tokens,
  owner: Pick<Session, 'account' | 'clientId' | 'keySecret' | 'identified'>,
): Promise<Session> {
  const { place, organization } = server;
  const createdAt = sessions.network.clock.wall();
  const session = {
    id: randomId(),
    ...owner,
    place,
    organization,
    createdAt,
    requested: scopes,
    ...tokenFields(tokens, scopes),
  };
  await sessions.add(session);
  sessions.network.log.info(`Signed in to ${server.name} with ${owner.keySecret ? 'an API key' : 'the browser'}.`);
  return session;
}

/** The key is stored only once the server has accepted it. */
export async function finishWithKey(signIn: SignIn, clientId: string, keySecret: string): Promise<Session> {
  const { sessions, server, scopes } = signIn;
  const client = await sessions.clients.for(server, { clientId, keySecret });
  const tokens = await client.clientCredentials(scopes);
  await sessions.list();
  const account = new AccountNamer(server, sessions.stored()).key(clientId);
  const session = await store(signIn, tokens, { account, clientId, keySecret, identified: true });
  await sessions.rekey(account.id, keySecret);
  return session;
}

export async function finishWithCode(
  signIn: SignIn,
  { code, verifier, redirectUri }: Authorization,
  askWho: AskWho,
): Promise<Session> {
  const { sessions, server } = signIn;
  const client = await sessions.clients.for(server);
  const tokens = await client.exchangeCode(code, verifier, redirectUri);
  const identity = await identify(tokens, client, sessions.network.log);

  const people = (await sessions.list()).filter(
    (each) => !each.keySecret && each.place === server.place && each.organization === server.organization,
  );
  const namer = () => new AccountNamer(server, sessions.stored());
  const expected = people.find(({ account }) => account.id === signIn.account?.id);
  let who: Account | string | undefined;
  if (identity && (!expected || expected.identified)) who = namer().person(identity);
  else if (expected) who = expected.account;
  // An account whose last session ended is signed in again under its old name.
  else if (signIn.account && !sessions.stored().some(({ account }) => account.label === signIn.account?.label))
    who = signIn.account;
  else if (people.length) who = await askWho(distinctAccounts(people));

  const account = typeof who === 'object' ? who : namer().unnamed(who);
  const identified = people.find((each) => each.account.id === account.id)?.identified ?? !!identity;
  return store(signIn, tokens, { account, clientId: server.clientId, identified });
}
