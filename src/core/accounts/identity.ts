import { asFailure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { asText, shorten } from '../base/text.ts';
import type { OAuthClient, Tokens } from '../oauth/client.ts';
import { claimsOf } from '../oauth/jwt.ts';

export interface Identity {
  kind: 'person' | 'key';
  subject: string;
  name: string;
}

export function keyIdentity(keyId: string): Identity {
  return { kind: 'key', subject: keyId, name: `API key ${shorten(keyId, 40)}` };
}

function nameIn(claims: Record<string, unknown>): string | undefined {
  return ['preferred_username', 'email', 'name', 'user_id'].map((claim) => asText(claims[claim])).find(Boolean);
}

/** Who signed in, from the ID token, userinfo or token info. Undefined if the server does not say. */
export async function identify(tokens: Tokens, client: OAuthClient, log: Log): Promise<Identity | undefined> {
  let claims = claimsOf(tokens.idToken);
  if (!nameIn(claims)) {
    try {
      claims = { ...(await client.describe(tokens.accessToken)), ...claims };
    } catch (error) {
      log.warn(`The account's name is unknown. ${asFailure(error).message}`);
    }
  }
  const id = claims.sub ?? claims.user_id;
  const subject = typeof id === 'number' ? String(id) : (asText(id) ?? nameIn(claims));
  return subject ? { kind: 'person', subject, name: nameIn(claims) ?? subject } : undefined;
}
