// An account, as `core/api` uses it.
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
  // With every API held back, the target would be taken for a path under the server's own address.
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
      // The settings can change while the user is asked, or the server answers.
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
        // For any other cause, the next try finds that the session has ended, or the API's 401 stands.
        accounts.forget();
        const { problem } = await accounts.find(account);
        if (problem) throw new ApplixureError('unreachable', problem);
      }
    },
    withRejectingApis: (use) => Promise.resolve(use(refusing)),
  };
}
