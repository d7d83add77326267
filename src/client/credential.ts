// Adapts an account to the `Credential` interface that `core/api` uses.
import type { AccountDescription } from '../core/accounts/description.ts';
import type { Credential } from '../core/api/send.ts';
import { describeBases, describedServer, resolveTarget, type ApiServer } from '../core/servers/apis.ts';
import type { ClientAccounts } from './accounts.ts';
import { ApplixureError } from './error.ts';
import type { HostSession } from './host.ts';
import type { RequestOptions } from './options.ts';

function serverOf({ providerId, serverUrl = '', apis }: AccountDescription): ApiServer {
  return describedServer(providerId, serverUrl, apis);
}

export function requireKnownApi(account: AccountDescription, target: string): void {
  const { label, apis, apisProblem } = account;
  const server = serverOf(account);
  // If every API is untrusted, the target would wrongly be treated as a path under the server URL.
  const areAllHeldBack = !!apisProblem && !Object.keys(apis).length;
  if (!areAllHeldBack && resolveTarget(target, server)) return;
  const problem = `The target is not under a known API of ${label}.`;
  const message = apisProblem ? `${apisProblem} ${problem}` : `${problem} It must be ${describeBases(server)}.`;
  throw new ApplixureError('unknown-api', message);
}

export function credentialOf(
  accounts: ClientAccounts,
  account: AccountDescription,
  { scopes = [], interactive }: RequestOptions,
): Credential {
  const refusing = accounts.refusingApis.get(account.id) ?? {};
  accounts.refusingApis.set(account.id, refusing);
  let session: HostSession | undefined;
  return {
    name: account.label,
    server: () => serverOf(account),
    async token(url) {
      session = await accounts.sessionOf(account, scopes, interactive);
      // Check again, because the settings can change while the user is prompted or the server responds.
      requireKnownApi(await accounts.find(account), url.href);
      return session.accessToken;
    },
    async replace() {
      try {
        await accounts.host.executeCommand('applixure.refresh', {
          sessionId: session?.id,
          rejectedToken: session?.accessToken,
        });
      } catch {
        // For any other cause, the next attempt finds that the session has ended, or the API's 401 is final.
        accounts.forget();
        const { problem } = await accounts.find(account);
        if (problem) throw new ApplixureError('unreachable', problem);
      }
    },
    withRejectingApis: (use) => Promise.resolve(use(refusing)),
  };
}
