import type { Session } from '../../core/accounts/session.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { isFailure } from '../../core/base/failure.ts';
import type { Server } from '../../core/servers/server.ts';
import type { FailedRefresh } from '../../core/tokens/token-source.ts';
import { CHANGE_SETUP, type Actions, type Uses } from '../ui/ui.ts';
import type { Browser } from './browser.ts';
import { checkConnection } from './connection-check.ts';
import { discoverEndpoints } from './discovery.ts';
import { describeEndpoints, endpointsFoundMessage, USE_ADDRESSES, type Repairs } from './repairs.ts';

interface Dependencies extends Uses<'config' | 'sessions' | 'tokens' | 'clients' | 'network' | 'editor' | 'ui'> {
  repairs: Repairs;
  browser: Browser;
}

/**
 * Returns the buttons for a session that still fails although the server works. A new sign-in can fix even an HTTP 500.
 */
function wayOut({ config, ui }: Dependencies, { session, failure }: FailedRefresh): Actions {
  const target = { providerId: config.vendor.id, sessionId: session.id };
  const refused = meaningOf(failure).state === 'needs-user';
  return refused ? ui.remediesFor(failure, target) : { 'Sign In Again': ui.command('applixure.signIn', target) };
}

/**
 * Returns the sessions to test. An API key can always be tested. A working browser account is skipped, because a
 * refresh can revoke its token.
 */
function sessionsToTry({ sessions, tokens }: Dependencies, server: Server | undefined): Session[] {
  const atServer = sessions.visible.filter(({ serverId }) => serverId === server?.id);
  const isFirstOfKey = (session: Session) =>
    !!session.keySecret && atServer.find(({ account }) => account.id === session.account.id) === session;
  return atServer.filter((session) => isFirstOfKey(session) || tokens.failureOf(session));
}

async function diagnose(dependencies: Dependencies, findServer: () => Server, signal: AbortSignal) {
  const { clients, sessions, tokens, network, editor } = dependencies;
  await sessions.list();
  const server = await Promise.resolve()
    .then(findServer)
    .catch(() => undefined);
  const toTry = sessionsToTry(dependencies, server);
  let trying: Promise<FailedRefresh | undefined> | undefined;
  const tryAccounts = () => (trying ??= tokens.retry(toTry));
  const givesKeyAToken = async () => {
    await tryAccounts();
    return toTry.some((session) => session.keySecret && !tokens.failureOf(session));
  };
  const { failed, unchecked, report } = await checkConnection({
    server: findServer,
    clients,
    network,
    host: editor.host,
    listeningAt: dependencies.browser.listeningAt,
    signal,
    givesKeyAToken,
  });
  if (isFailure(failed?.failure, 'cancelled')) throw failed.failure;
  const found = server && isFailure(failed?.failure, 'endpoint') && (await discoverEndpoints(network, server));
  // A problem that only concerns a new browser sign-in must not hide an account that the server rejects.
  const reachesTokenEndpoint = !failed || isFailure(failed.failure, 'client', 'sign-in-page', 'port');
  const stillFailing = reachesTokenEndpoint ? await tryAccounts() : undefined;
  const steps = stillFailing ? `${report}\nFAILED  An account's next token: ${stillFailing.failure.message}` : report;
  return { server, failed, unchecked, steps, found, stillFailing };
}

/** Runs the Check Connection command. It shows the result and resolves with the report. */
export async function reportConnection(
  dependencies: Dependencies,
  entryName: string | undefined,
  findServer: () => Server,
): Promise<string> {
  const { config, repairs, editor, ui } = dependencies;
  const { id: providerId, label } = config.vendor;
  const title = `Checking the connection to ${label}…`;
  const { server, failed, unchecked, steps, found, stillFailing } = await ui.withProgress(title, (signal) =>
    diagnose(dependencies, findServer, signal),
  );
  const report = `Connection to ${label}\n${editor.about()}\n${steps}\n`;
  const reportButtons = { 'Show Report': () => editor.showText(report), 'Copy Report': () => editor.copy(report) };

  if (server && found) {
    const text = `${endpointsFoundMessage(server)} ${describeEndpoints(found).join(' · ')}`;
    const use = async () => {
      await repairs.useEndpoints(server, found);
      await reportConnection(dependencies, entryName, () => config.named(entryName));
    };
    ui.notify('warning', text, { [USE_ADDRESSES]: use }, { providerId });
  } else if (failed) {
    const target = { providerId, server: entryName ?? '' };
    const setSecret = { 'Set Client Secret': ui.command('applixure.setClientSecret', target) };
    const changeSetup = { [CHANGE_SETUP]: ui.command('applixure.configure', target) };
    const needsSecret = failed.failure.kind === 'client';
    // Change Setup comes first, because it also asks for the secret. The order is reversed if the vendor always needs a
    // secret.
    const remedies = {
      ...(needsSecret && config.vendor.needsClientSecret && setSecret),
      ...changeSetup,
      ...(needsSecret && setSecret),
    };
    ui.notify('error', `The check failed at "${failed.step}": ${failed.failure.message}`, {
      ...remedies,
      ...reportButtons,
      'Open Settings': ui.openSettings,
    });
  } else if (!stillFailing) {
    const text = unchecked
      ? `${server?.name} can be reached. ${unchecked}`
      : `The connection to ${server?.name} works.`;
    ui.notify('info', text, reportButtons);
  }
  if (stillFailing) {
    const text = `${failed ? '' : 'The connection works, but '}${stillFailing.session.account.label} cannot get a new token:`;
    ui.notify('warning', `${text} ${stillFailing.failure.message}`, {
      ...wayOut(dependencies, stillFailing),
      ...reportButtons,
    });
  }
  return report;
}
