import { callApi } from '../api/call.ts';
import type { Credential } from '../api/credential.ts';
import type { RefusingApis } from '../api/refresh-limit.ts';
import { Failure } from '../base/failure.ts';
import type { Network } from '../http/network.ts';
import type { AccountChoice, ApiCall, Backend, StatusReport, TokenOptions, TokenReport } from '../ipc/backend.ts';
import { expiryOf } from '../sessions/freshness.ts';
import type { Access, AllowedAccount } from './access.ts';
import { accountStatus } from './account-status.ts';
import { commandErrorFor } from './command-errors.ts';

export type Workspace = Pick<StatusReport, 'workspace' | 'folders'>;

async function withEditorAdvice<T>(work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw commandErrorFor(error);
  }
}

/** Answers the command with the accounts that this window's workspace allows. */
export class EditorBackend implements Backend {
  /** By account id. */
  private readonly refusingApis = new Map<string, RefusingApis>();

  constructor(
    private readonly access: Access,
    private readonly workspace: () => Workspace,
    private readonly network: Network,
  ) {}

  token(choice: AccountChoice, options: TokenOptions): Promise<TokenReport> {
    return withEditorAdvice(async () => {
      const session = await this.access.session(this.access.choose(choice), options);
      return {
        access_token: session.accessToken,
        token_type: 'Bearer',
        expires_at: expiryOf(session, this.network.clock),
        scope: session.granted.join(' '),
        account: session.account.label,
      };
    });
  }

  /** From memory: it sends no request, and holds no token. */
  status(choice: AccountChoice): Promise<StatusReport> {
    return withEditorAdvice(() => {
      const providers = this.access.matching(choice).map((allowed) => accountStatus(allowed, this.network.clock));
      return { ...this.workspace(), providers };
    });
  }

  api(choice: AccountChoice, { scopes, request, listener, signal }: ApiCall): Promise<void> {
    return withEditorAdvice(() => {
      const credential = this.credentialOf(this.access.choose(choice), scopes);
      return callApi(request, credential, { network: this.network, listener, signal });
    });
  }

  private credentialOf(allowed: AllowedAccount, scopes: string[]): Credential {
    const { access } = this;
    const refusingApis = this.refusingApis.get(allowed.account.id) ?? {};
    this.refusingApis.set(allowed.account.id, refusingApis);
    let serverId: string;
    return {
      withRefusingApis: (use) => Promise.resolve(use(refusingApis)),
      server() {
        const { server } = allowed.source.config;
        serverId = server.id;
        return server;
      },
      async token() {
        const session = await access.session(allowed, { scopes });
        if (session.serverId !== serverId)
          throw new Failure('settings', 'The settings changed during the call. Try again.');
        return session.accessToken;
      },
      async replace(rejectedToken) {
        await access.session(allowed, { scopes, rejectedToken });
      },
    };
  }
}
