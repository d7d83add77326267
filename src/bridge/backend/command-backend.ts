import { missingScopes } from '../../core/accounts/session.ts';
import { callApi } from '../../core/api/call.ts';
import { CommandError, needsUserError } from '../../core/api/command-error.ts';
import { requireUnambiguous } from '../../core/api/retrying-request.ts';
import { isWrite } from '../../core/api/request.ts';
import type { Credential } from '../../core/api/send.ts';
import { mapWithLimit } from '../../core/base/map-with-limit.ts';
import type { Network } from '../../core/http/network.ts';
import { open } from '../../core/http/request.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import { namedApis, resolveTarget } from '../../core/servers/apis.ts';
import { expiryOf, timeLeft } from '../../core/tokens/freshness.ts';
import {
  commandErrorFor,
  liveOrNewToken,
  type AccountSource,
  type Renewal,
  type ScriptAccount,
  type ScriptToken,
} from './account-source.ts';
import { checkedStatusOf, statusOf } from './account-status.ts';
import type {
  AccountChoice,
  ApiCall,
  Backend,
  Destination,
  PinnedAccount,
  StatusOptions,
  StatusReport,
  TokenOptions,
  TokenReport,
} from './backend.ts';
import { chooseAccount, isReadOnly, matchingAccounts, notAllowed, unnamedError } from './choose-account.ts';

/** A higher limit is no faster, and could exceed the server's rate limit. */
const CHECKS_AT_ONCE = 8;

/** The account that one command uses, and what the command may do with it. */
interface AccountUse {
  source: AccountSource;
  choice: AccountChoice;
  account: ScriptAccount;
  scopes: string[];
  /**
   * Describes what the token is for, if that is more than reading. The text completes the sentence "… is allowed
   * read-only, so".
   */
  beyondReading?: string;
}

function pinOf(account: ScriptAccount, choice: AccountChoice): PinnedAccount {
  return { accountId: account.id, readOnly: isReadOnly(account, choice) };
}

function requirePermission({ source, choice, account, scopes, beyondReading }: AccountUse): void {
  const now = source.accounts().find(({ id }) => id === account.id);
  if (!now) throw notAllowed(source);
  const unnamed = unnamedError(now, choice);
  if (unnamed) throw unnamed;
  if (!isReadOnly(now, choice)) return;
  const refusal = beyondReading ?? (now.lacksScopes(scopes) && 'it cannot be given additional scopes');
  if (refusal) throw needsUserError(`${account.label} is allowed read-only, so ${refusal}. ${source.advice.write}`);
}

async function tokenFor(use: AccountUse, renewal: Renewal = {}): Promise<ScriptToken> {
  requirePermission(use);
  const token = await use.account.live(use.scopes, renewal);
  // Check again, because the user may have withdrawn the permission or signed out while the server was responding.
  requirePermission(use);
  for (const scope of missingScopes(token, use.scopes)) {
    await use.choice.onWarning?.(`The server did not grant the scope "${scope}" to ${use.account.label}.`);
  }
  return token;
}

function credentialOf(use: AccountUse, idleTimeoutMs: number | undefined): Credential {
  const { account, scopes } = use;
  let last: ScriptToken | undefined;
  return {
    name: account.label,
    unauthorizedHint: account.unauthorizedHint,
    server: () => account.server(),
    async token(url, wasRejected) {
      last = await tokenFor(use, { idleTimeoutMs, wasRejected });
      const distrust = account.distrustOf?.(url.href);
      if (distrust) throw distrust;
      return last.accessToken;
    },
    replace: () => tokenFor(use, { idleTimeoutMs, replaces: last }),
    withRejectingApis: (work) => account.withRejectingApis(scopes, work),
  };
}

/** Carries out the command's requests with the accounts that the command may use. */
export class CommandBackend implements Backend {
  constructor(
    private readonly openSource: (choice: AccountChoice) => AccountSource | Promise<AccountSource>,
    private readonly network: Network,
  ) {}

  token(choice: AccountChoice, { scopes, refresh, minValidSeconds }: TokenOptions): Promise<TokenReport> {
    const { clock } = this.network;
    return this.withSource(choice, async (source) => {
      const use = await this.choose(source, choice, scopes);
      use.beyondReading = 'its token is not given out, because a token could be used to write';
      const isTooShort = (token: ScriptToken) => timeLeft(token, clock) < Math.max(1, minValidSeconds * 1000);
      const live = (replaces?: ScriptToken) => tokenFor(use, { atOnce: refresh, replaces });
      const token = await liveOrNewToken(use.account, use.scopes, live, (each) => refresh || isTooShort(each));
      if (isTooShort(token)) {
        const problem = `Even a new token from ${use.account.server().vendor.label} is valid for only ${Math.floor(timeLeft(token, clock) / 1000)} s.`;
        throw new CommandError({ code: 'denied', problem, commandAdvice: 'Use a lower --min-valid.' });
      }
      return {
        access_token: token.accessToken,
        token_type: 'Bearer',
        expires_at: expiryOf(token, clock),
        scope: token.granted.join(' '),
        account: use.account.label,
      };
    });
  }

  /** Returns the status report, which contains no token. */
  status(choice: AccountChoice, { check }: StatusOptions = {}): Promise<StatusReport> {
    return this.withSource(choice, async (source) => {
      const describe = check ? checkedStatusOf : statusOf;
      const providers = await mapWithLimit(matchingAccounts(source, choice), CHECKS_AT_ONCE, async (account) => {
        const status = await describe(source, choice, account, this.network.clock);
        if (check) await choice.onProgress?.();
        return status;
      });
      return { ...source.place(), providers };
    });
  }

  destination(choice: AccountChoice, target: string): Promise<Destination> {
    return this.withSource(choice, (source) => {
      const account = chooseAccount(source, choice, target);
      const server = account.server();
      requireUnambiguous(target, server);
      const url = resolveTarget(target, server);
      const distrust = url && account.distrustOf?.(url.href);
      if (distrust) throw distrust;
      const apis = Object.fromEntries(namedApis(server));
      return Promise.resolve({
        pin: pinOf(account, choice),
        providerId: account.providerId,
        serverUrl: server.url,
        apis,
      });
    });
  }

  api(choice: AccountChoice, { scopes, request, listener, signal }: ApiCall): Promise<void> {
    return this.withSource(choice, async (source) => {
      const use = await this.choose(source, choice, scopes, request.target);
      const { account } = use;
      if (isWrite(request)) use.beyondReading = 'this request was not sent, because it could change data';
      requirePermission(use);
      const secrets = () => [account.secret?.()];
      return callApi(request, credentialOf(use, request.options?.idleTimeoutMs), {
        network: this.network,
        open,
        listener,
        signal,
        secrets,
      });
    });
  }

  private async withSource<T>(choice: AccountChoice, work: (source: AccountSource) => Promise<T>): Promise<T> {
    const source = await this.openSource(choice);
    try {
      return await work(source);
    } catch (error) {
      throw commandErrorFor(error, source);
    }
  }

  private async choose(
    source: AccountSource,
    choice: AccountChoice,
    scopes: string[],
    target?: string,
  ): Promise<AccountUse> {
    const account = chooseAccount(source, choice, target);
    await choice.onChosen?.(pinOf(account, choice));
    return { source, choice, account, scopes: parseScopes(scopes) };
  }
}
