import type { Renewal, ScriptAccount, ScriptToken } from '../../bridge/backend/account-source.ts';
import { findAccount } from '../../core/accounts/edits.ts';
import type { Session } from '../../core/accounts/session.ts';
import { deniedError, localError, notSentError } from '../../core/api/command-error.ts';
import type { RejectingApis } from '../../core/api/refresh-limit.ts';
import { IDLE_TIMEOUT_MS } from '../../core/api/request.ts';
import { retry } from '../../core/base/clock.ts';
import { Failure } from '../../core/base/failure.ts';
import { foldCase } from '../../core/base/text.ts';
import type { Network } from '../../core/http/network.ts';
import { GRANT_MS } from '../../core/oauth/client.ts';
import { without } from '../../core/oauth/scopes.ts';
import type { Server } from '../../core/servers/server.ts';
import { isExpired } from '../../core/tokens/freshness.ts';
import { KEYS, type ApiKey } from '../environment.ts';
import { openKeyStore, type KeyStore } from './key-store.ts';
import { sweep, type TokenFolder } from './token-folder.ts';

const MAX_WAITS = 3;

export interface KeyEntry {
  label: string;
  /**
   * The name that APPLIXURE_ACCOUNT gives to a single API key. Only the store records which key the name belongs to.
   */
  givenName?: string;
  /** The Key ID of the API key. */
  id: string;
  readOnly: boolean;
  server: Server;
  /** Reads the API key, and throws if its secret is missing. It is called only for the account that a call uses. */
  readKey: () => Promise<ApiKey>;
  /** Describes where the API key is defined, for use in messages. */
  place: string;
}

/** An account for an API key from the environment. Its token is shared between processes. */
export class KeyAccount implements ScriptAccount {
  readonly id: string;
  readonly label: string;
  readonly providerId: string;
  readonly readOnly: boolean;
  readonly mustBeNamed = false;
  readonly isInSettings = true;
  readonly unauthorizedHint?: string;
  private key?: ApiKey;
  /** The token stores by scopes, because each set of scopes has its own token. */
  private readonly stores = new Map<string, Promise<KeyStore>>();
  private readonly registrations = new Map<KeyStore, Promise<void>>();

  constructor(
    private readonly entry: KeyEntry,
    private readonly network: Network,
    private readonly shared: TokenFolder,
  ) {
    this.id = entry.label;
    this.label = entry.label;
    this.providerId = entry.server.vendor.id;
    this.readOnly = entry.readOnly;
    if (!shared.path)
      this.unauthorizedHint =
        "No folder is writable for the token cache, so concurrent calls may revoke each other's tokens. Give the job a writable HOME.";
  }

  server(): Server {
    return this.entry.server;
  }

  secret(): string | undefined {
    return this.key?.secret;
  }

  async stored(scopes: string[]): Promise<{ token?: ScriptToken; problem?: unknown }> {
    try {
      const keyStore = await this.open(scopes);
      const session = keyStore.sessions.get(keyStore.id);
      this.requireOwnName(session);
      const problem = session && this.explain(keyStore.tokens.failureOf(session));
      return { token: session?.accessToken ? session : undefined, problem };
    } catch (problem) {
      return { problem: this.explain(problem) };
    }
  }

  lacksScopes(scopes: string[]): boolean {
    return without(scopes, this.entry.server.defaultScopes).length > 0;
  }

  /** Returns a valid token. Unlike a caller in the editor, a job can wait for as long as the server asks. */
  async live(scopes: string[], renewal: Renewal): Promise<ScriptToken> {
    const { idleTimeoutMs } = renewal;
    const askedWait = (error: unknown, failures: number) => {
      const askedMs = error instanceof Failure ? error.retryAfterMs : 0;
      const isWorthIt = askedMs > 0 && askedMs <= (idleTimeoutMs ?? IDLE_TIMEOUT_MS) && failures <= MAX_WAITS;
      return isWorthIt ? askedMs : undefined;
    };
    const fail = (error: unknown): never => {
      throw this.explain(error);
    };
    const keyStore = await this.open(scopes, idleTimeoutMs).catch(fail);
    const registration = this.registrations.get(keyStore) ?? this.register(keyStore);
    this.registrations.set(keyStore, registration);
    await registration.catch(fail);
    try {
      return await retry(this.network.clock, () => this.tokenFrom(keyStore, renewal), askedWait);
    } catch (error) {
      // A token request that this call has abandoned ends with the process, so its lock is released now.
      await keyStore.lock.releaseAll();
      return fail(error);
    }
  }

  async withRejectingApis<T>(scopes: string[], use: (apis: RejectingApis) => T): Promise<T> {
    const { store, id, accountIn } = await this.open(scopes);
    // Almost every call changes nothing, so `use` is first tried on a copy, which needs no lock.
    const before = findAccount(store.state, id)?.account.refusingApis ?? {};
    const copy = structuredClone(before);
    const result = use(copy);
    if (JSON.stringify(copy) === JSON.stringify(before)) return result;
    return store.update((state) => {
      const account = accountIn(state);
      account.refusingApis ??= {};
      return use(account.refusingApis);
    });
  }

  private open(scopes: string[], idleTimeoutMs = IDLE_TIMEOUT_MS): Promise<KeyStore> {
    const { server, readKey } = this.entry;
    const name = scopes.toSorted().join(' ');
    const opening =
      this.stores.get(name) ??
      readKey().then((key) => {
        this.key = key;
        // A shorter --timeout only ends this call's wait. The token request continues, because other calls may be
        // waiting for it.
        const timeoutMs = Math.max(idleTimeoutMs, GRANT_MS);
        const use = { server, key, scopes: scopes.length ? scopes : server.defaultScopes, timeoutMs };
        return openKeyStore(use, this.shared.folder, this.network);
      });
    this.stores.set(name, opening);
    return opening;
  }

  /** Stores the API key's account on its first use, together with the name that it is used under. */
  private async register({ id, store, sessions, accountIn }: KeyStore): Promise<void> {
    const { givenName } = this.entry;
    const known = sessions.get(id);
    this.requireOwnName(known);
    if (known && (givenName === undefined || foldCase(givenName) === foldCase(known.account.label))) return;
    await store.update((state) => {
      const account = accountIn(state);
      account.label = givenName ?? account.label;
    });
    this.shared.sweeping ??= sweep(this.shared.folder, this.network.clock);
    await this.shared.sweeping;
  }

  private async tokenFrom({ id, store, tokens }: KeyStore, renewal: Renewal): Promise<ScriptToken> {
    const { replaces, atOnce, wasRejected, idleTimeoutMs = IDLE_TIMEOUT_MS } = renewal;
    // Reload the store, because another process may already have replaced the token.
    if (wasRejected) await store.reload();
    if (atOnce) tokens.skipBackoff(id);
    const [session] = await tokens.get([], id, idleTimeoutMs);
    if (session) return replaces ? tokens.refresh(session, replaces.accessToken, idleTimeoutMs) : session;
    throw tokens.failureOfAccount(id) ?? new Failure('storage', 'The session no longer exists.');
  }

  /**
   * Throws if the API key was used under another name. A loop that changes the name but not the key would otherwise act
   * as one customer under every customer's name.
   */
  private requireOwnName(session: Session | undefined): void {
    const { givenName } = this.entry;
    const lastName = session?.account.label;
    if (!givenName || !lastName || isExpired(session, this.network.clock)) return;
    if (foldCase(givenName) === foldCase(lastName)) return;
    const problem = `The API key in the environment was just used as "${lastName}", so it does not belong to "${givenName}".`;
    const fix = `For several customers, use ${KEYS}. If you only renamed the key, delete the folder ${this.shared.path}.`;
    throw notSentError(`${problem} ${fix}`);
  }

  private explain(error: unknown): unknown {
    if (!(error instanceof Failure)) return error;
    const { kind, retryAfterMs } = error;
    if (kind === 'key') return error.withAdvice(this.entry.place);
    if (kind === 'scope') return deniedError(error);
    if (kind === 'storage' || kind === 'lockout')
      return localError(`The tokens in ${this.shared.path} cannot be used.`, 'Delete that folder, then try again.');
    const wait = `The server asks to wait ${Math.ceil(retryAfterMs / 1000)} s, which "applixure token --refresh" skips.`;
    return retryAfterMs ? error.withAdvice(wait) : error;
  }
}
