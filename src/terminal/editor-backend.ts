import { callApi } from '../api/call.ts';
import type { Credential } from '../api/credential.ts';
import type { RefusingApis } from '../api/refresh-limit.ts';
import { trimPasted } from '../base/text.ts';
import type { Network } from '../http/network.ts';
import type { AccountChoice, ApiCall, Backend, StatusReport, TokenOptions, TokenReport } from '../ipc/backend.ts';
import { expiryOf } from '../sessions/freshness.ts';
import {
  type Access,
  type AllowedAccount,
  apiWarning,
  type BeyondReading,
  requireInSettingsOrNamed,
} from './access.ts';
import { accountStatus } from './account-status.ts';
import { commandErrorFor } from './command-errors.ts';
import { couldWrite } from './read-only.ts';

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
      const chosen = await this.access.choose(choice);
      const session = await this.access.session(chosen, options, 'it gives out no token, which could be used to write');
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
    return withEditorAdvice(async () => {
      const chosen = await this.access.choose(choice, trimPasted(request.target));
      requireInSettingsOrNamed(chosen);
      const warning = apiWarning(chosen);
      if (warning) await listener.trace(`applixure: ${warning}`);
      const beyondReading = couldWrite(request) ? 'this request was not sent, as it could write' : undefined;
      const credential = this.credentialOf(chosen, scopes, beyondReading);
      return callApi(request, credential, { network: this.network, listener, signal });
    });
  }

  private credentialOf(chosen: AllowedAccount, scopes: string[], beyondReading: BeyondReading): Credential {
    const { access } = this;
    const { account, source } = chosen;
    const refusingApis = this.refusingApis.get(account.id) ?? {};
    this.refusingApis.set(account.id, refusingApis);
    return {
      name: account.label,
      server: () => source.serverOf(account),
      async token(url) {
        const server = source.serverOf(account);
        const session = await access.session(chosen, { scopes }, beyondReading);
        await source.noteCall(server, url);
        return session.accessToken;
      },
      async replace(rejectedToken) {
        await access.session(chosen, { scopes, rejectedToken }, beyondReading);
      },
      withRefusingApis: (use) => Promise.resolve(use(refusingApis)),
    };
  }
}
