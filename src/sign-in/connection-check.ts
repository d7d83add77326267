import { asFailure, Failure } from '../base/failure.ts';
import { CHECK_STEPS, type CheckStep, meaningOf } from '../base/failure-table.ts';
import type { Network } from '../oauth/http.ts';
import type { Server } from '../servers/server.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { loadClientCode, watchedRequest } from '../sessions/clients.ts';
import { listen } from './listener.ts';
import { type Host, redirectFor } from './redirect.ts';

type Notes = Partial<Record<CheckStep, string>>;

export interface Diagnosis {
  failed?: { step: CheckStep; failure: Failure };
  /** One line per step. It holds addresses, but no id, secret, account name or file path. */
  report: string;
}

/**
 * One real request shows how far a sign-in would get, through VS Code's own proxy and certificates.
 * Throws what stops it, and leaves in `notes` what a step that passed should add.
 */
async function runSteps(
  server: Server,
  network: Network,
  host: Host,
  notes: Notes,
  signal?: AbortSignal,
): Promise<void> {
  const redirect = redirectFor(server, host);
  if (server.vendor.organizationParameters && !server.organization) {
    throw new Failure('settings', `No organization code is set. Enter it in ${server.section}.organization.`);
  }
  if (!server.clientId) notes.Settings = `no ${server.vendor.clientIdName} is set, which the browser sign-in needs`;
  if (server.endpoints.token.startsWith('http:')) notes.TLS = 'not used: plain HTTP on this computer';

  if (server.caFile && network.proxy(new URL(server.endpoints.token)).skippedByDispatcher) {
    notes['Network (DNS or proxy)'] = 'with http.proxySupport "on", a request that needs caFile uses no proxy';
  }

  const credentials = { id: server.clientId || 'connection-check' };
  const { OAuthClient } = await loadClientCode();
  await new OAuthClient(network, server, credentials, watchedRequest(network, server, signal)).probe(redirect.uri);
  notes['Token endpoint'] = 'it refuses a made-up code, as an OAuth server should';

  if (redirect.route === 'listener') (await listen(redirect.uri, server.section, '', () => 'foreign'))();
  else notes['Redirect port'] = `not used: the callback comes by ${redirect.route}`;
}

function facts(server: Server): string[] {
  const { origin, pathname } = new URL(server.endpoints.token);
  return [
    `Token endpoint: ${origin}${pathname}`,
    `Client authentication: ${server.secretPlacements.join(', then ')}`,
    `More authorities (caFile): ${server.caFile ? 'set' : 'not set'}`,
  ];
}

export async function checkConnection(
  config: ServerConfig,
  network: Network,
  host: Host,
  signal?: AbortSignal,
): Promise<Diagnosis> {
  const notes: Notes = {};
  const check = async () => runSteps(config.server, network, host, notes, signal);
  const failure = await check().catch(asFailure);
  const failed = failure ? { step: meaningOf(failure).step ?? 'Settings', failure } : undefined;
  const lines = CHECK_STEPS.map((step, at) => {
    if (step === failed?.step) return `FAILED  ${step}: ${failed.failure.message}`;
    if (failed && at > CHECK_STEPS.indexOf(failed.step)) return `skipped ${step}`;
    return `ok      ${step}${notes[step] ? ` (${notes[step]})` : ''}`;
  });
  const head = config.current ? [...facts(config.current), ''] : [];
  return { failed, report: [...head, ...lines].join('\n') };
}
