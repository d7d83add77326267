import { callApi } from '../api/call.ts';
import type { ApiListener } from '../api/request.ts';
import { hide } from '../api/trace.ts';
import { failureError, needsUserError, usageError } from '../base/command-error.ts';
import { Failure } from '../base/failure.ts';
import { foldCase, plainText, shorten } from '../base/text.ts';
import type { Network } from '../http/network.ts';
import type { AccountChoice, ApiCall, Backend, StatusReport, TokenOptions, TokenReport } from '../ipc/backend.ts';
import { parseScopes } from '../oauth/scopes.ts';
import { namedApis } from '../servers/apis.ts';
import { expiryOf, timeLeft, tooShortLived } from '../sessions/freshness.ts';
import { ACCOUNT, KEY_ID, KEY_SECRET, keyFrom, optionalVariable } from './environment.ts';
import { KeyCredential } from './key-credential.ts';
import { serverForKey } from './key-server.ts';
import { type CachedToken, type SharedFolder, TokenCache } from './token-cache.ts';

function commandErrorFor(error: unknown): unknown {
  if (!(error instanceof Failure)) return error;
  const { kind, message } = error;
  if (kind === 'key') return needsUserError(`${message} The key is in ${KEY_ID} and ${KEY_SECRET}.`);
  return kind === 'key-grant' ? needsUserError(message) : failureError(message);
}

function hiding(secret: string, listener: ApiListener): ApiListener {
  return {
    sent: (mayHaveActed) => listener.sent(mayHaveActed),
    note: (text) => listener.note(text),
    trace: (text) => listener.trace(hide(secret, text)),
    head: (head) => listener.head(head),
    body: (bytes) => listener.body(bytes),
  };
}

/** Answers the command with the API key in its environment. It never asks a window. */
export class KeyBackend implements Backend {
  constructor(
    private readonly env: NodeJS.ProcessEnv,
    private readonly network: Network,
    private readonly openFolder: () => Promise<SharedFolder | undefined>,
  ) {}

  token(choice: AccountChoice, { scopes, refresh, minValidSeconds }: TokenOptions): Promise<TokenReport> {
    return this.withCredential(choice, scopes, async (credential) => {
      const { clock } = this.network;
      const leftMs = (token: CachedToken) => timeLeft(credential.stateOf(token), clock);
      const lastsLongEnough = (token: CachedToken) => leftMs(token) >= minValidSeconds * 1000;
      const before = await credential.stored();
      const isNew = ({ issued }: CachedToken) => issued.steady !== before?.issued.steady;
      let token = refresh ? await credential.renew(isNew) : await credential.live();
      if (!lastsLongEnough(token) && !isNew(token)) token = await credential.renew(isNew);
      if (!lastsLongEnough(token)) throw tooShortLived(credential.server().vendor.label, leftMs(token));
      return {
        access_token: token.accessToken,
        token_type: 'Bearer',
        expires_at: expiryOf(credential.stateOf(token), clock),
        scope: token.granted.join(' '),
        account: credential.name,
      };
    });
  }

  status(choice: AccountChoice): Promise<StatusReport> {
    return this.withCredential(choice, [], async (credential) => {
      const server = credential.server();
      const token = await credential.stored();
      const status = {
        provider: server.vendor.id,
        account: credential.name,
        mode: 'read-write' as const,
        server: server.url,
        usable: true,
        scopes: token?.granted ?? server.defaultScopes,
        expires_at: token ? expiryOf(credential.stateOf(token), this.network.clock) : null,
        apis: Object.fromEntries(namedApis(server)),
        problem: null,
      };
      return { workspace: '', folders: [], unattended: true, providers: [status] };
    });
  }

  api(choice: AccountChoice, { scopes, request, listener, signal }: ApiCall): Promise<void> {
    return this.withCredential(choice, scopes, (credential) => {
      const context = { network: this.network, listener: hiding(keyFrom(this.env).secret, listener), signal };
      return callApi(request, credential, context);
    });
  }

  private async withCredential<T>(
    choice: AccountChoice,
    asked: string[],
    work: (credential: KeyCredential) => Promise<T>,
  ): Promise<T> {
    const key = keyFrom(this.env);
    const name = this.checkedName(choice) ?? plainText(`API key ${shorten(key.id, 40)}`);
    const server = await serverForKey(this.env, choice.provider);
    const scopes = asked.length ? parseScopes(asked) : server.defaultScopes;
    const cache = new TokenCache(await this.openFolder(), server.id, key, scopes);
    try {
      return await work(new KeyCredential({ name, key, server, scopes }, cache, this.network));
    } catch (error) {
      throw commandErrorFor(error);
    }
  }

  /** A script that loops over customers must not run every turn with this one key. */
  private checkedName({ account }: AccountChoice): string | undefined {
    const name = optionalVariable(this.env, ACCOUNT);
    if (account === undefined || (name && foldCase(name) === foldCase(account))) return name;
    const problem = `The call is for the account "${account}", but the key in the environment ${name ? `is that of "${name}"` : 'has no name'}.`;
    throw usageError(
      plainText(`${problem} Give it that account's key, with the name in ${ACCOUNT}. Nothing was sent.`),
    );
  }
}
