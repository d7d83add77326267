import * as vscode from 'vscode';
import { isFailure } from '../../base/failure.ts';
import { meaningOf } from '../../base/failure-table.ts';
import type { Network } from '../../http/network.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { OAuthClients } from '../../sessions/clients.ts';
import type { FailedRefresh, TokenSource } from '../../sessions/token-source.ts';
import { checkConnection } from '../../sign-in/connection-check.ts';
import { EXTENSION_ID } from '../../sign-in/redirect.ts';
import { notify, withProgress } from '../ui/notifications.ts';
import { type Actions, CHANGE_SET_UP, command, openSettings, remediesFor } from '../ui/remedies.ts';
import { host } from '../ui/settings.ts';
import { describeEndpoints, endpointsFoundMessage, type Repairs, USE_ADDRESSES } from './repairs.ts';

function heading(label: string): string {
  const { version } = vscode.extensions.getExtension(EXTENSION_ID)?.packageJSON as { version: string };
  const editor = `VS Code ${vscode.version} (${host().web ? 'browser' : 'desktop'}, ${process.platform})`;
  return `Connection to ${label}\nApplixure Account ${version}, ${editor}`;
}

function reportButtons(report: string): Actions {
  return {
    // As Markdown, because VS Code wraps its long lines.
    'Show Report': async () =>
      vscode.window.showTextDocument(
        await vscode.workspace.openTextDocument({ content: report, language: 'markdown' }),
      ),
    'Copy Report': () => vscode.env.clipboard.writeText(report),
  };
}

/** The buttons for a session that still fails though the server works. A new sign-in can mend even an HTTP 500. */
function wayOut({ session, failure }: FailedRefresh, providerId: string): Actions {
  const target = { providerId, sessionId: session.id };
  const refused = meaningOf(failure).state === 'needs-user';
  return refused ? remediesFor(failure, target) : { 'Sign In Again': command('applixure.signIn', target) };
}

/** Check Connection, for one provider. */
export class ConnectionReport {
  constructor(
    private readonly config: ServerConfig,
    private readonly clients: OAuthClients,
    private readonly tokens: TokenSource,
    private readonly repairs: Repairs,
    private readonly network: Network,
  ) {}

  /** Shows the result, and resolves with the report. */
  async check(): Promise<string> {
    const { config, clients, tokens, repairs, network } = this;
    const { vendor, current: server } = config;
    const { failed, steps, found, stillFailing } = await withProgress(
      `Checking the connection to ${vendor.label}…`,
      async (signal) => {
        const { failed, report: steps } = await checkConnection({ config, clients, network, host: host(), signal });
        if (isFailure(failed?.failure, 'cancelled')) throw failed.failure;
        const found = server && isFailure(failed?.failure, 'endpoint') && (await repairs.findEndpoints(server));
        return { failed, steps, found, stillFailing: failed ? undefined : await tokens.retry(tokens.failing()) };
      },
    );
    const report = `${heading(vendor.label)}\n${steps}\n`;

    if (server && found) {
      const text = `${endpointsFoundMessage(server)} ${describeEndpoints(found).join(' · ')}`;
      const use = () => repairs.useEndpoints(server, found).then(() => this.check());
      notify('warning', text, { [USE_ADDRESSES]: use }, { providerId: vendor.id });
    } else if (failed) {
      const text = `The check failed at "${failed.step}". ${failed.failure.message}`;
      const changeSetUp = command('applixure.configure', { providerId: vendor.id });
      const settings = { [CHANGE_SET_UP]: changeSetUp, 'Open Settings': openSettings };
      notify('error', text, { ...settings, ...reportButtons(report) });
    } else if (stillFailing) {
      const text = `The connection works, but ${stillFailing.session.account.label} cannot get a new token. ${stillFailing.failure.message}`;
      notify('warning', text, { ...wayOut(stillFailing, vendor.id), ...reportButtons(report) });
    } else {
      notify('info', `The connection to ${server?.name} works.`, reportButtons(report));
    }
    return report;
  }
}
