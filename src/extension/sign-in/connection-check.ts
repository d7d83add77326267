import { CHECK_STEPS, meaningOf, type CheckStep } from '../../core/base/failure-table.ts';
import { asFailure, Failure, isFailure } from '../../core/base/failure.ts';
import type { Network } from '../../core/http/network.ts';
import type { Server } from '../../core/servers/server.ts';
import type { OAuthClients } from '../../core/tokens/clients.ts';
import { listen } from './listener.ts';
import { redirectFor, type Host, type Redirect } from './redirect.ts';
import { checkSignInPage } from './sign-in-page-check.ts';

/** Remarks about the steps that passed. */
type Notes = Partial<Record<CheckStep, string>> & { unchecked?: string };

export interface Diagnosis {
  failed?: { step: CheckStep; failure: Failure };
  /** Describes what the check could not test with a request. */
  unchecked?: string;
  /** One line for each step. The report contains URLs, but no ID, secret, account name or file path. */
  report: string;
}

/** The inputs of a connection check. */
export interface CheckContext {
  /** Returns the server. Throws if its settings are invalid. */
  server: () => Server;
  clients: OAuthClients;
  network: Network;
  host: Host;
  signal?: AbortSignal;
  /** The redirect URI at which this window's own waiting sign-in listens, if there is one. */
  listeningAt?: string;
  /** Resolves to true if one of the user's API keys gets a token from the server. */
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

/** Checks that the redirect port is free. Resolves with a note if there was nothing to check. */
async function checkRedirectPort(
  server: Server,
  { uri, route }: Redirect,
  listeningAt?: string,
): Promise<string | undefined> {
  if (route !== 'listener') return `not used: the callback comes by ${route}`;
  if (listeningAt && new URL(listeningAt).port === new URL(uri).port) return "in use by this window's waiting sign-in";
  const stopListening = await listen(uri, server.section, '', () => 'foreign');
  stopListening();
  return undefined;
}

/**
 * Sends real requests, through VS Code's proxy and certificates, to find out how far a sign-in would get. Throws the
 * first failure, and adds remarks about the steps that passed to `notes`.
 */
async function runSteps(server: Server, context: CheckContext, notes: Notes): Promise<void> {
  // An API key needs no redirect URI, so one that is wrong must not stop its check.
  const redirect = redirectFor(server.clientId ? server : { ...server, redirectUri: '' }, context.host);
  if (server.vendor.organizationParameters && !server.organization) {
    throw new Failure('settings', 'No organization code is set.', `Enter it in ${server.section}.organization.`);
  }
  if (!server.clientId) notes.Settings = `no ${server.vendor.clientIdName} is set, which the browser sign-in needs`;
  if (server.endpoints.token.startsWith('http:')) notes.TLS = 'not used: plain HTTP on this computer';

  try {
    await checkClient(server, redirect.uri, context);
    notes['Token endpoint'] = 'it rejects an invented code, as an OAuth server should';
  } catch (error) {
    // Some servers send no OAuth error code, so only getting a real token proves that the URL is right.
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
  if (!server.clientId) {
    notes['Sign-in page'] = 'not used';
    notes['Redirect port'] = 'not used';
    return;
  }
  notes.unchecked = await checkSignInPage(server, redirect.uri, context);
  notes['Redirect port'] = await checkRedirectPort(server, redirect, context.listeningAt);
}

function facts(server: Server): string[] {
  const { origin, pathname } = new URL(server.endpoints.token);
  return [
    `Token endpoint: ${origin}${pathname}`,
    `Client authentication: ${server.secretPlacements.join(', then ')}`,
    `Additional CAs (caFile): ${server.caFile ? 'set' : 'not set'}`,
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
    if (step === 'Sign-in page' && notes.unchecked) return `unknown ${step} (${notes.unchecked})`;
    return `ok      ${step}${notes[step] ? ` (${notes[step]})` : ''}`;
  });
  const head = server instanceof Failure ? [] : [...facts(server), ''];
  return { failed, unchecked: notes.unchecked, report: [...head, ...lines].join('\n') };
}
