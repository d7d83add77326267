import { asFailure, Failure } from '../base/failure.ts';
import { CHECK_STEPS, type CheckStep, meaningOf } from '../base/failure-table.ts';
import { OAuthClient } from '../oauth/client.ts';
import type { Server } from '../servers/server.ts';
import type { Sessions } from '../sessions/sessions.ts';
import { listen } from './listener.ts';
import { type Host, redirectFor } from './redirect.ts';

export interface Diagnosis {
  failed?: { step: CheckStep; failure: Failure };
  /** One line per step. It holds addresses, but no id, secret, account name or file path. */
  report: string;
}

/**
 * One real request shows how far a sign-in would get, through the editor's own proxy and certificates.
 * Throws what stops it, and leaves in `notes` what a step that passed should add.
 */
async function walk(sessions: Sessions, host: Host, notes: Partial<Record<CheckStep, string>>): Promise<void> {
  const { server } = sessions;
  const redirect = redirectFor(server, host);
  if (server.vendor.organizationParameters && !server.organization) {
    throw new Failure('settings', `No organization code is set. Enter it in ${server.section}.organization.`);
  }
  if (!server.clientId) notes.Settings = `no ${server.vendor.clientIdName} is set, which the browser sign-in needs`;
  if (server.endpoints.token.startsWith('http:')) notes.TLS = 'not used: plain HTTP on this computer';

  await new OAuthClient(sessions.network, server, { id: server.clientId || 'connection-check' }).probe(redirect.uri);
  notes['Token endpoint'] = 'it refuses a made-up code, as an OAuth server should';

  if (redirect.route === 'listener') (await listen(redirect.uri, server.section, '', () => false))();
  else notes['Redirect port'] = `not used: the callback comes by ${redirect.route}`;
}

function facts(server: Server): string[] {
  const { origin, pathname } = new URL(server.endpoints.token);
  return [
    `Token endpoint: ${origin}${pathname}`,
    `Client authentication: ${server.secretPlacements.join(', then ')}`,
    `Further authorities (caFile): ${server.caFile ? 'set' : 'not set'}`,
  ];
}

export async function checkConnection(sessions: Sessions, host: Host): Promise<Diagnosis> {
  const notes: Partial<Record<CheckStep, string>> = {};
  const failure = await walk(sessions, host, notes).catch(asFailure);
  const failed = failure ? { step: meaningOf(failure).step ?? 'Settings', failure } : undefined;
  const lines = CHECK_STEPS.map((step, at) => {
    if (step === failed?.step) return `FAILED  ${step}: ${failed.failure.message}`;
    if (failed && at > CHECK_STEPS.indexOf(failed.step)) return `skipped ${step}`;
    return `ok      ${step}${notes[step] ? ` (${notes[step]})` : ''}`;
  });
  const head = sessions.configured instanceof Failure ? [] : [...facts(sessions.configured), ''];
  return { failed, report: [...head, ...lines].join('\n') };
}
