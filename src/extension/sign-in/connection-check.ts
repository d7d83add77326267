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
const MADE_UP_URI = 'https://connection-check.invalid/callback';
const NOT_CHECKED =
  'whether the redirect URI is registered could not be checked, as the page does not say before a login';

type Notes = Partial<Record<CheckStep, string>>;

export interface Diagnosis {
  failed?: { step: CheckStep; failure: Failure };
  /** What no request could show. */
  unchecked?: string;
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
  const client = clients.create({ ...server, clientId: clientId || 'connection-check' }, undefined, signal);
  const isAccepted = await client.probe(redirectUri);
  if (isAccepted || !clientId) return;
  const orSecret = (await clients.secret(server))
    ? 'If that is right, correct or remove the client secret.'
    : 'If that is right and the client has a secret, set it.';
  const problem = `${name} does not accept this client (invalid_client).`;
  throw new Failure('client', problem, `Check the ${vendor.clientIdName} in ${section}.clientId. ${orSecret}`);
}

/** Whether the sign-in page answers with an error page, of which a sign-in would tell the editor nothing. */
async function pageRefuses(server: Server, redirectUri: string, { network, signal }: CheckContext): Promise<boolean> {
  const challenge = Buffer.from(randomId()).toString('base64url');
  const request = { redirectUri, scopes: server.defaultScopes, state: randomId(), nonce: randomId(), challenge };
  const url = authorizationUrl(server, request);
  // A working page often redirects to a login, which `send` takes for an error.
  const page = await send(network, server, url, { method: 'GET', headers: {}, signal }, PAGE_MS).catch(asFailure);
  if (isFailure(page, 'cancelled')) throw page;
  return !(page instanceof Failure) && page.status === 400;
}

/** Resolves false if the page would take any redirect URI at this point, so that its answer proves nothing. */
async function checkSignInPage(server: Server, redirectUri: string, context: CheckContext): Promise<boolean> {
  const { name, section, vendor } = server;
  const [refusesOwn, refusesMadeUp] = await Promise.all(
    [redirectUri, MADE_UP_URI].map((uri) => pageRefuses(server, uri, context)),
  );
  if (!refusesOwn) return !!refusesMadeUp;
  const organization = vendor.organizationParameters ? `, the code in ${section}.organization` : '';
  const fix = `Check that ${redirectUri} is registered${organization}, and ${section}.scopes.`;
  throw new Failure('sign-in-page', `${name} refuses to show its sign-in page (HTTP 400).`, fix);
}

/**
 * Real requests show how far a sign-in would get, through VS Code's own proxy and certificates.
 * Throws what stops it, and leaves in `notes` what a step that passed should add.
 */
async function runSteps(server: Server, context: CheckContext, notes: Notes): Promise<void> {
  const redirect = redirectFor(server, context.host);
  if (server.vendor.organizationParameters && !server.organization) {
    throw new Failure('settings', 'No organization code is set.', `Enter it in ${server.section}.organization.`);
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
      'No client secret is set.',
      `${server.name} can sign you in without one, but needs it to refresh. Set it.`,
    );
  }
  if (!server.clientId) notes['Sign-in page'] = 'not used';
  else if (!(await checkSignInPage(server, redirect.uri, context))) notes['Sign-in page'] = NOT_CHECKED;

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
    if (notes[step] === NOT_CHECKED) return `unknown ${step} (${NOT_CHECKED})`;
    return `ok      ${step}${notes[step] ? ` (${notes[step]})` : ''}`;
  });
  const head = server instanceof Failure ? [] : [...facts(server), ''];
  const unchecked = notes['Sign-in page'] === NOT_CHECKED ? NOT_CHECKED : undefined;
  return { failed, unchecked, report: [...head, ...lines].join('\n') };
}
