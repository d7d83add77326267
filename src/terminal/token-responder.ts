import type { Clock } from '../base/clock.ts';
import { digest } from '../base/crypto.ts';
import { asFailure, Failure, isFailure } from '../base/failure.ts';
import { meaningOf } from '../base/failure-table.ts';
import { plainText } from '../base/text.ts';
import { parseScopes } from '../oauth/scopes.ts';
import { timeLeft } from '../sessions/freshness.ts';
import { closest } from '../sessions/matching.ts';
import type { Session } from '../sessions/session.ts';
import type { ProviderServices } from '../sign-in/services.ts';
import type { Allowed } from './permission.ts';
import { EXIT, type Refusal, type TokenReport, type TokenRequest, type TokenResponse } from './protocol.ts';

function refusalFor(failure: Failure): Refusal {
  const { state, remedies } = meaningOf(failure);
  if (state === 'unreachable') return { exitCode: EXIT.failure, message: failure.message };
  const actions = remedies.map((remedy) => `"${remedy}"`).join(' or ');
  return { exitCode: EXIT.needsUser, message: `${failure.message} In VS Code, use ${actions}.` };
}

/** Answers the `applixure token` command, for the allowed account only. */
export class TokenResponder {
  /** Grants for further scopes of an API key, so that parallel commands share one. */
  private readonly pendingGrants = new Map<string, Promise<Session>>();

  constructor(
    private readonly providers: readonly ProviderServices[],
    private readonly allowed: () => Allowed[],
    private readonly clock: Clock,
  ) {}

  /** Never rejects. */
  async respond(request: TokenRequest): Promise<TokenResponse> {
    const chosen = this.choose(request);
    if ('exitCode' in chosen) return chosen;
    try {
      const session = await this.sessionFor(chosen, request);
      if ('exitCode' in session) return session;
      // The user can stop, sign out or allow another account while the server answers.
      const still = this.allowed().some(({ account }) => account.id === chosen.account.id);
      return still ? { token: this.report(session) } : this.notAllowed();
    } catch (error) {
      return refusalFor(asFailure(error));
    }
  }

  private choose({ provider: id }: TokenRequest): Allowed | Refusal {
    const useOneOf = (providers: readonly ProviderServices[]) =>
      `Use --provider with one of: ${providers.map(({ vendor }) => vendor.id).join(', ')}.`;
    if (id !== undefined && !this.providers.some(({ vendor }) => vendor.id === id)) {
      return { exitCode: EXIT.usage, message: `There is no such provider. ${useOneOf(this.providers)}` };
    }
    const matches = this.allowed().filter(({ provider }) => id === undefined || provider.vendor.id === id);
    if (matches.length > 1) {
      return {
        exitCode: EXIT.usage,
        message: `Several providers are allowed. ${useOneOf(matches.map(({ provider }) => provider))}`,
      };
    }
    return matches[0] ?? this.notAllowed();
  }

  private notAllowed(): Refusal {
    return {
      exitCode: EXIT.needsUser,
      message: 'No account is allowed for this. In VS Code, sign in and run "Applixure: Use in Terminal".',
    };
  }

  private async sessionFor(
    allowed: Allowed,
    { scopes, refresh, minValidSeconds }: TokenRequest,
  ): Promise<Session | Refusal> {
    const { provider, account } = allowed;
    const before = provider.sessions.visible;
    const wanted = parseScopes(scopes);
    const found = (await provider.tokens.get(wanted, account.id))[0] ?? (await this.withoutSession(allowed, wanted));
    if ('exitCode' in found) return found;
    let session = found;
    const tooShort = () => timeLeft(session, this.clock) < Math.max(1, minValidSeconds * 1000);
    const isNew = !before.includes(session);
    if (!isNew && (refresh || tooShort())) session = await provider.tokens.refresh(session);
    if (tooShort()) {
      const seconds = Math.floor(timeLeft(session, this.clock) / 1000);
      throw new Failure(
        'input',
        `Even a new token from ${provider.vendor.label} is valid for only ${seconds} s. Use a lower --min-valid.`,
      );
    }
    return session;
  }

  /** Gets a session with the scopes if the account is an API key. Otherwise says why there is none. */
  private async withoutSession({ provider, account }: Allowed, scopes: string[]): Promise<Session | Refusal> {
    const own = provider.sessions.visible.filter((each) => each.account.id === account.id);
    const [refused] = closest(own, scopes);
    const failure = refused && provider.refresher.lastFailure(refused);
    if (failure) throw failure;
    const key = own.findLast(({ keySecret }) => keySecret);
    if (key) return this.grant(provider, key, scopes);
    const { label, section } = provider.vendor;
    const problem = own.length
      ? `${account.label} did not sign in with these scopes: ${scopes.join(', ')}. Add them to ${section}.scopes.`
      : `${account.label} is not signed in to the ${label} server in your settings.`;
    return { exitCode: EXIT.needsUser, message: plainText(`${problem} In VS Code, run "Sign in to ${label}".`) };
  }

  private grant(
    { creator, sessions }: ProviderServices,
    { id, clientId, keySecret = '' }: Session,
    scopes: string[],
  ): Promise<Session> {
    const name = digest(clientId, keySecret, scopes.toSorted());
    const run = async () => {
      const session = await creator.withKey(creator.request(scopes), clientId, keySecret).catch((error: unknown) => {
        // Nothing in VS Code can give a key more rights.
        throw isFailure(error, 'scope') ? new Failure('input', error.message) : error;
      });
      // A sign-out during the request must not be undone by its answer.
      if (![...sessions.visible, ...sessions.hidden].some((each) => each.id === id)) await sessions.signOut(session.id);
      return session;
    };
    const pending = this.pendingGrants.get(name) ?? run().finally(() => this.pendingGrants.delete(name));
    this.pendingGrants.set(name, pending);
    return pending;
  }

  private report(session: Session): TokenReport {
    const expiry =
      session.lifetimeMs === undefined ? undefined : new Date(this.clock.wall() + timeLeft(session, this.clock));
    return {
      access_token: session.accessToken,
      token_type: 'Bearer',
      expires_at: expiry?.toISOString().replace(/\.\d+/, '') ?? null,
      scope: session.granted.join(' '),
      account: session.account.label,
    };
  }
}
