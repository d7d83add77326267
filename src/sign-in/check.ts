import { asFailure, Failure, type FailureKind } from '../base/failure.ts';
import { OAuthClient } from '../oauth/client.ts';
import type { Server } from '../servers/server.ts';
import type { Sessions } from '../sessions/sessions.ts';
import { listen } from './listener.ts';
import { type Host, redirectFor } from './redirect.ts';

const STEPS = ['Settings', 'DNS or proxy', 'TLS', 'Token endpoint', 'Redirect port'] as const;
type Step = (typeof STEPS)[number];

/** The step at which each kind of failure stops a request. The rest are the token endpoint saying no, as it should. */
const STOPS_AT: Partial<Record<FailureKind, Step>> = {
  settings: 'Settings',
  dns: 'DNS or proxy',
  proxy: 'DNS or proxy',
  network: 'DNS or proxy',
  certificate: 'TLS',
  unavailable: 'Token endpoint',
  reply: 'Token endpoint',
  port: 'Redirect port',
};

export interface Diagnosis {
  failed?: { step: Step; failure: Failure };
  /** One line per step. It holds addresses, but no id, secret, account name or file path. */
  report: string;
}

/** One real request shows how far a sign-in would get, through the editor's own proxy and certificates. */
async function walk(sessions: Sessions, host: Host): Promise<Record<Step, string>> {
  const { server } = sessions;
  const redirect = redirectFor(server, host);
  if (server.vendor.organizationParameters && !server.organization) {
    throw new Failure('settings', `No organization code is set. Enter it in ${server.section}.organization.`);
  }
  const answer = await new OAuthClient(sessions.network, server, { id: server.clientId || 'connection-check' }).probe();
  if (STOPS_AT[answer.kind]) throw answer;
  if (redirect.route === 'listener') (await listen(redirect.uri, server.section, '', () => false))();
  return {
    Settings: server.clientId ? '' : `no ${server.vendor.clientIdName} is set, which signing in with the browser needs`,
    'DNS or proxy': '',
    TLS: server.endpoints.token.startsWith('https:') ? '' : 'not used: plain HTTP on this computer',
    'Token endpoint': 'it refuses a made-up code, as an OAuth server should',
    'Redirect port': redirect.route === 'listener' ? 'free' : `not used: the callback comes by ${redirect.route}`,
  };
}

function facts(server: Server): string[] {
  const { origin, pathname } = new URL(server.endpoints.token);
  return [
    `Token endpoint: ${origin}${pathname}`,
    `Client authentication: ${server.clientAuthentication}`,
    `Further authorities (caFile): ${server.caFile ? 'set' : 'not set'}`,
  ];
}

export async function checkConnection(sessions: Sessions, host: Host): Promise<Diagnosis> {
  const head = sessions.configured instanceof Failure ? [] : [...facts(sessions.configured), ''];
  try {
    const notes = await walk(sessions, host);
    return {
      report: [...head, ...STEPS.map((step) => `ok      ${step}${notes[step] && ` (${notes[step]})`}`)].join('\n'),
    };
  } catch (error) {
    const failure = asFailure(error);
    const step = STOPS_AT[failure.kind] ?? 'Settings';
    const at = STEPS.indexOf(step);
    const lines = STEPS.map((each, index) =>
      index < at ? `ok      ${each}` : index === at ? `FAILED  ${each}: ${failure.message}` : `skipped ${each}`,
    );
    return { failed: { step, failure }, report: [...head, ...lines].join('\n') };
  }
}
