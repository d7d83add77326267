// Works out who signed in. Only an id identifies a person, because two people can have the same name.
import { asFailure, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { asText, shorten } from '../base/text.ts';
import type { OAuthClient, Tokens } from '../oauth/client.ts';
import { claimsOf } from '../oauth/jwt.ts';
import type { Server } from '../servers/server.ts';

type Claims = Record<string, unknown>;

const ID_CLAIMS = ['sub', 'user_id', 'id'];
const NAME_CLAIMS = [
  ...['preferred_username', 'email', 'name', 'upn', 'unique_name', 'username', 'user_name', 'userName', 'login'],
  ...['userPrincipalName', 'mail', 'displayName', 'display_name', 'nickname', 'given_name'],
];
/** Matches a number, a GUID or a hash, which would mean nothing to the user as a name. */
const OPAQUE = /^\d+$|^(?=.*\d)[^@\s]{20,}$/;

export interface Identity {
  kind: 'person' | 'key';
  /** The person's id at the server, or undefined if the server does not report it. */
  subject?: string;
  name?: string;
}

export function keyIdentity(keyId: string): Identity {
  return { kind: 'key', subject: keyId, name: `API key ${shorten(keyId, 40)}` };
}

function firstOf(claims: Claims, names: string[]): string | undefined {
  const texts = names.map((name) => (typeof claims[name] === 'number' ? String(claims[name]) : asText(claims[name])));
  return texts.find(Boolean);
}

function personIn(claims: Claims): Identity {
  const readableId = ID_CLAIMS.map((name) => firstOf(claims, [name])).find((id) => id && !OPAQUE.test(id));
  return { kind: 'person', subject: firstOf(claims, ID_CLAIMS), name: firstOf(claims, NAME_CLAIMS) ?? readableId };
}

/**
 * Returns the ID token's claims. Throws if the token is for another client or sign-in, and ignores a token that does
 * not say which client it is for.
 */
function ownClaims({ idToken }: Tokens, { name, clientId }: Server, nonce: string | undefined): Claims {
  const claims = claimsOf(idToken);
  const refuse = (whose: string) =>
    new Failure('callback', `${name} sent the ID token of another ${whose}.`, 'Sign in again.');
  if (claims.aud === undefined) return {};
  if (![claims.aud].flat().includes(clientId)) throw refuse('client (its aud differs)');
  if (asText(claims.nonce) && claims.nonce !== nonce) throw refuse('sign-in (its nonce differs)');
  return nonce && !claims.nonce ? {} : claims;
}

async function userinfo(accessToken: string, client: OAuthClient, log: Log): Promise<Claims> {
  try {
    return await client.describe(accessToken);
  } catch (error) {
    log.warn(`The account's name is unknown. ${asFailure(error).message}`);
    return {};
  }
}

/** Identifies the owner of an access token through the userinfo or token info endpoint. */
export async function identifyToken(accessToken: string, client: OAuthClient, log: Log): Promise<Identity> {
  return personIn(await userinfo(accessToken, client, log));
}

interface SignIn {
  tokens: Tokens;
  server: Server;
  nonce?: string;
}

/**
 * Identifies the person from the ID token. If that does not name the person, the userinfo or token info endpoint is
 * asked.
 */
export async function identify({ tokens, server, nonce }: SignIn, client: OAuthClient, log: Log): Promise<Identity> {
  const claims = ownClaims(tokens, server, nonce);
  if (firstOf(claims, ID_CLAIMS) && firstOf(claims, NAME_CLAIMS)) return personIn(claims);
  const info = await userinfo(tokens.accessToken, client, log);
  const subjects = [claims, info].flatMap((each) => firstOf(each, ['sub']) ?? []);
  if (new Set(subjects).size > 1) {
    const problem = `The ID token and userinfo of ${server.name} name different people (their sub differs).`;
    throw new Failure('settings', problem, `Check "userinfo" in ${server.section}.endpoints.`);
  }
  return personIn({ ...info, ...claims });
}
