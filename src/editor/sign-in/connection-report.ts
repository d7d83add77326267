import * as vscode from 'vscode';
import { isFailure } from '../../base/failure.ts';
import type { Network } from '../../oauth/http.ts';
import { discoverEndpoints } from '../../sign-in/discovery.ts';
import { EXTENSION_ID } from '../../sign-in/redirect.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import { notify, withProgress } from '../ui/notifications.ts';
import { command, openSettings } from '../ui/remedies.ts';
import { host } from '../ui/settings.ts';
import { describeEndpoints, endpointsFoundMessage, USE_ADDRESSES, useEndpoints } from './repairs.ts';

function heading(label: string): string {
  const { version } = vscode.extensions.getExtension(EXTENSION_ID)?.packageJSON as { version: string };
  const editor = `VS Code ${vscode.version} (${host().web ? 'browser' : 'desktop'}, ${process.platform})`;
  return `Connection to ${label}\nApplixure Account ${version}, ${editor}`;
}

/** Check Connection. Shows the result, and resolves with the report. */
export async function reportConnection(provider: ProviderServices, network: Network): Promise<string> {
  const { vendor, config, tokens } = provider;
  const target = { providerId: vendor.id };
  const server = config.current;
  const { checkConnection } = await import('../../sign-in/connection-check.ts');
  const { failed, steps, found, stillFailing } = await withProgress(
    `Checking the connection to ${vendor.label}…`,
    async (signal) => {
      const { failed, report: steps } = await checkConnection(config, network, host(), signal);
      if (isFailure(failed?.failure, 'cancelled')) throw failed.failure;
      const found = server && isFailure(failed?.failure, 'endpoint') && (await discoverEndpoints(network, server));
      return { failed, steps, found, stillFailing: failed ? undefined : await tokens.retry(tokens.failing()) };
    },
  );
  const report = `${heading(vendor.label)}\n${steps}\n`;
  const reportButtons = {
    // As Markdown, because VS Code wraps its long lines.
    'Show Report': async () =>
      vscode.window.showTextDocument(
        await vscode.workspace.openTextDocument({ content: report, language: 'markdown' }),
      ),
    'Copy Report': () => vscode.env.clipboard.writeText(report),
  };

  if (server && found) {
    const text = `${endpointsFoundMessage(server)} ${describeEndpoints(found).join(' · ')}`;
    const use = () => useEndpoints(provider, server, found).then(() => reportConnection(provider, network));
    notify('warning', text, { [USE_ADDRESSES]: use }, target);
  } else if (failed) {
    notify('error', `The check failed at "${failed.step}". ${failed.failure.message}`, {
      'Open Settings': openSettings,
      ...reportButtons,
    });
  } else if (stillFailing) {
    // The server works, so a new sign-in is the way out even of an answer that looks like an outage.
    const { session, failure } = stillFailing;
    const signIn = command('applixure.signIn', { ...target, sessionId: session.id });
    const text = `The connection works, but ${session.account.label} cannot get a new token. ${failure.message}`;
    notify('warning', text, { 'Sign In Again': signIn, ...reportButtons });
  } else {
    notify('info', `The connection to ${server?.name} works.`, reportButtons);
  }
  return report;
}
