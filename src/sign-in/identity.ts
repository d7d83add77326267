// Who signed in. The editor keeps trust and preferences by label, so a label must be stable and unique.
import { digest } from '../base/crypto.ts';
import { asFailure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { asText, parseObject, plainText, shorten } from '../base/text.ts';
import type { OAuthClient, Tokens } from '../oauth/client.ts';
import type { Server } from '../servers/server.ts';
import type { Account, Session } from '../sessions/session.ts';

export const LABEL_LENGTH = 64;

export interface Identity {
  subject: string;
  name: string;
}

function nameIn(claims: Record<string, unknown>): string | undefined {
  return ['preferred_username', 'email', 'name', 'user_id'].map((claim) => asText(claims[claim])).find(Boolean);
}

/** From the ID token, userinfo or token info. The ID token came straight from the server and only gives a name. */
export async function identify(tokens: Tokens, client: OAuthClient, log: Log): Promise<Identity | undefined> {
  let claims = parseObject(Buffer.from(tokens.idToken?.split('.')[1] ?? '', 'base64url').toString()) ?? {};
  if (!nameIn(claims)) {
    try {
      claims = { ...(await client.describe(tokens.accessToken)), ...claims };
    } catch (error) {
      log.warn(`The account's name is unknown. ${asFailure(error).message}`);
    }
  }
  const id = claims.sub ?? claims.user_id;
  const subject = typeof id === 'number' ? String(id) : (asText(id) ?? nameIn(claims));
  return subject ? { subject, name: nameIn(claims) ?? subject } : undefined;
}

export function distinctAccounts(sessions: readonly Session[]): Account[] {
  return [...new Map(sessions.map(({ account }) => [account.id, account])).values()];
}

/** Makes accounts for one server that clash with none that is stored, for it or for any other. */
export class AccountNamer {
  constructor(
    private readonly server: Server,
    private readonly stored: readonly Session[],
  ) {}

  person({ subject, name }: Identity): Account {
    return this.account(this.id('person', subject), name);
  }

  key(keyId: string): Account {
    return this.account(this.id('key', keyId), `API key ${shorten(keyId, 40)}`);
  }

  /** A new account for someone whom the server did not name. */
  unnamed(name = `${this.server.vendor.label} account`): Account {
    const label = this.freeLabel(name);
    return { id: this.id('named', label), label };
  }

  private id(kind: string, value: string): string {
    return digest(this.server.place, this.server.organization, kind, value);
  }

  private account(id: string, name: string): Account {
    return this.stored.find(({ account }) => account.id === id)?.account ?? { id, label: this.freeLabel(name) };
  }

  private freeLabel(name: string): string {
    const { organization, vendor } = this.server;
    const shown = shorten(plainText(name), LABEL_LENGTH) || `${vendor.label} account`;
    const base = organization ? plainText(`${shown} (${organization})`) : shown;
    const taken = new Set(this.stored.map(({ account }) => account.label));
    let label = base;
    for (let count = 2; taken.has(label); count++) label = `${base} ${count}`;
    return label;
  }
}
