// An account, as `core/api` uses it.
import * as vscode from 'vscode';
import type { AccountDescription } from '../core/accounts/description.ts';
import type { RefusingApis } from '../core/api/refresh-limit.ts';
import type { Credential } from '../core/api/send.ts';
import { type ApiServer, describeBases, describedServer, resolveTarget } from '../core/servers/apis.ts';
import { accounts } from './accounts.ts';
import { ApplixureError } from './error.ts';
import type { RequestOptions } from './options.ts';

/** By account id. */
const refusingApis = new Map<string, RefusingApis>();

function serverOf({ providerId, serverUrl = '', apis }: AccountDescription): ApiServer {
  return describedServer(providerId, serverUrl, apis);
}

export function requireKnownApi(account: AccountDescription, target: string): void {
  const { label, apis, apisProblem } = account;
  const server = serverOf(account);
  // With every API held back, the target would be taken for a path under the server's own address.
  const areAllHeldBack = !!apisProblem && !Object.keys(apis).length;
  if (!areAllHeldBack && resolveTarget(target, server)) return;
  const fix = apisProblem ?? `It must be ${describeBases(server)}.`;
  throw new ApplixureError('unknown-api', `The target is not under a known API of ${label}. ${fix}`);
}

export function credentialOf(account: AccountDescription, { scopes = [], interactive }: RequestOptions): Credential {
  const refusing = refusingApis.get(account.id) ?? {};
  refusingApis.set(account.id, refusing);
  let session: vscode.AuthenticationSession | undefined;
  return {
    name: account.label,
    server: () => serverOf(account),
    async token(url) {
      session = await accounts().sessionOf(account, scopes, interactive);
      // The settings can change while the user is asked, or the server answers.
      requireKnownApi(await accounts().find(account), url.href);
      return session.accessToken;
    },
    async replace() {
      try {
        await vscode.commands.executeCommand('applixure.refresh', {
          sessionId: session?.id,
          rejectedToken: session?.accessToken,
        });
      } catch {
        // For any other cause, the next try finds that the session has ended, or the API's 401 stands.
        accounts().forget();
        const { problem } = await accounts().find(account);
        if (problem) throw new ApplixureError('unreachable', problem);
      }
    },
    withRefusingApis: (use) => Promise.resolve(use(refusing)),
  };
}
