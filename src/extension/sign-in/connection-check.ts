import { randomId } from '../../core/base/crypto.ts';
import { CHECK_STEPS, type CheckStep, meaningOf } from '../../core/base/failure-table.ts';
import { asFailure, Failure, isFailure } from '../../core/base/failure.ts';
import type { Network } from '../../core/http/network.ts';
import { send } from '../../core/http/request.ts';
import type { Server } from '../../core/servers/server.ts';
import type { OAuthClients } from '../../core/tokens/clients.ts';
import { authorizationUrl } from './authorization-url.ts';
import { listen } from './listener.ts';
import { type Host, redirectFor } from './redirect.ts';

const PAGE_MS = 5_000;

type Notes = Partial<Record<CheckStep, string>>;

export interface Diagnosis {
  failed?: { step: CheckStep; failure: Failure };
  /** One line per step. It holds addresses, but no id, secret, account name or file path. */
  report: string;
}

/** What a check runs with. */
export interface CheckContext {
  /** Throws what is wrong with the settings. */
  server: () => Server;
  clients: OAuthClients;
  network: Network;
  host: Host;
  signal?: AbortSignal;
  /** Whether one of the user's API keys gets a token there. */
  givesKeyAToken?: () => Promise<boolean>;
}

async function checkClient(server: Server, redirectUri: string, { clients, signal }: CheckContext): Promise<void> {
  const { name, section, vendor, clientId } = server;
  const client = await clients.create({ ...server, clientId: clientId || 'connection-check' }, undefined, signal);
  const isAccepted = await client.probe(redirectUri);
  if (isAccepted || !clientId) return;
  const orSecret = (await clients.secret(server))
    ? 'If that is right, correct or remove the client secret.'
    : 'If that is right and the client has a secret, set it.';
  const problem = `${name} does not accept this client (invalid_client).`;
  throw new Failure('client', `${problem} Check the ${vendor.clientIdName} in ${section}.clientId. ${orSecret}`);
}

/** Only the sign-in page looks at the organization code. It answers a wrong one with 400, and tells the editor nothing. */
async function checkOrganization(
  server: Server,
  redirectUri: string,
  { network, signal }: CheckContext,
): Promise<void> {
  const { name, section, vendor } = server;
  const scopes = vendor.requiredScopes ?? [];
  const challenge = Buffer.from(randomId()).toString('base64url');
  const url = authorizationUrl(server, { redirectUri, scopes, state: randomId(), nonce: randomId(), challenge });
  // A working page redirects to a login, which counts as an error here.
  const page = await send(network, server, url, { method: 'GET', headers: {}, signal }, PAGE_MS).catch(asFailure);
  if (isFailure(page, 'cancelled')) throw page;
  if (page instanceof Failure || page.status !== 400) return;
  const fix = `Check the code in ${section}.organization, and that ${redirectUri} is registered.`;
  throw new Failure('refused', `${name} refuses to show its sign-in page (HTTP 400). ${fix}`);
}

/**
 * Real requests show how far a sign-in would get, through VS Code's own proxy and certificates.
 * Throws what stops it, and leaves in `notes` what a step that passed should add.
 */
async function runSteps(server: Server, context: CheckContext, notes: Notes): Promise<void> {
  const redirect = redirectFor(server, context.host);
  if (server.vendor.organizationParameters && !server.organization) {
    throw new Failure('settings', `No organization code is set. Enter it in ${server.section}.organization.`);
  }
  if (!server.clientId) notes.Settings = `no ${server.vendor.clientIdName} is set, which the browser sign-in needs`;
  if (server.endpoints.token.startsWith('http:')) notes.TLS = 'not used: plain HTTP on this computer';

  try {
    await checkClient(server, redirect.uri, context);
    notes['Token endpoint'] = 'it refuses a made-up code, as an OAuth server should';
  } catch (error) {
    // Some servers name no error, and only a real token shows that the address is right.
    if (!isFailure(error, 'endpoint') || !(await context.givesKeyAToken?.())) throw error;
    notes['Token endpoint'] = 'it gave an API key a token';
  }
  if (server.vendor.needsClientSecret && server.clientId && !(await context.clients.secret(server))) {
    throw new Failure(
      'client',
      `No client secret is set. ${server.name} can sign you in without one, but needs it to refresh. Set it.`,
    );
  }
  if (server.vendor.organizationParameters && server.clientId) await checkOrganization(server, redirect.uri, context);

  if (redirect.route === 'listener') {
    const stopListening = await listen(redirect.uri, server.section, '', () => 'foreign');
    stopListening();
  } else {
    notes['Redirect port'] = `not used: the callback comes by ${redirect.route}`;
  }
}

function facts(server: Server): string[] {
  const { origin, pathname } = new URL(server.endpoints.token);
  return [
    `Token endpoint: ${origin}${pathname}`,
    `Client authentication: ${server.secretPlacements.join(', then ')}`,
    `More authorities (caFile): ${server.caFile ? 'set' : 'not set'}`,
  ];
}

export async function checkConnection(context: CheckContext): Promise<Diagnosis> {
  const notes: Notes = {};
  const server = await Promise.resolve().then(context.server).catch(asFailure);
  const failure = server instanceof Failure ? server : await runSteps(server, context, notes).catch(asFailure);
  const failed = failure ? { step: meaningOf(failure).step, failure } : undefined;
  const lines = CHECK_STEPS.map((step, at) => {
    if (step === failed?.step) return `FAILED  ${step}: ${failed.failure.message}`;
    if (failed && at > CHECK_STEPS.indexOf(failed.step)) return `skipped ${step}`;
    return `ok      ${step}${notes[step] ? ` (${notes[step]})` : ''}`;
  });
  const head = server instanceof Failure ? [] : [...facts(server), ''];
  return { failed, report: [...head, ...lines].join('\n') };
}
