// The step of Check Connection that requests the server's sign-in page.
import { randomId } from '../../core/base/crypto.ts';
import { asFailure, Failure, isFailure } from '../../core/base/failure.ts';
import type { Network } from '../../core/http/network.ts';
import { send } from '../../core/http/request.ts';
import type { Server } from '../../core/servers/server.ts';
import { authorizationUrl } from './authorization-url.ts';

const PAGE_MS = 12_000;
const MADE_UP_URI = 'https://connection-check.invalid/callback';
/** A gateway can respond with these statuses to any client that is not a browser. */
const BROWSERS_ONLY = [401, 403];

interface PageContext {
  network: Network;
  signal?: AbortSignal;
}

/** Resolves with the page's HTTP status, or with the reason why the server did not respond. */
async function requestPage(
  server: Server,
  redirectUri: string,
  { network, signal }: PageContext,
): Promise<number | Failure> {
  const challenge = Buffer.from(randomId()).toString('base64url');
  const request = { redirectUri, scopes: server.defaultScopes, state: randomId(), nonce: randomId(), challenge };
  const url = authorizationUrl(server, request);
  const peer = { ...server, name: `the sign-in page at ${new URL(url).host}`, urlSetting: 'endpoints' };
  const page = await send(network, peer, url, { method: 'GET', headers: {}, signal }, PAGE_MS).catch(asFailure);
  if (!(page instanceof Failure)) return page.status;
  if (page.kind === 'cancelled') throw page;
  // A working page often redirects to a login, or is large. `send` rejects both.
  return isFailure(page, 'reply', 'oversized') ? 200 : page;
}

function statusFailure(status: number, server: Server, redirectUri: string): Failure {
  const { name, section, vendor } = server;
  if (status === 400) {
    const organization = vendor.organizationParameters ? `, the code in ${section}.organization` : '';
    const advice = `Check that ${redirectUri} is registered${organization}, and ${section}.scopes.`;
    return new Failure('sign-in-page', `${name} rejected the request for its sign-in page (HTTP 400).`, advice);
  }
  if (status === 429 || status >= 500)
    return new Failure(
      'sign-in-page',
      `The sign-in page of ${name} is unavailable (HTTP ${status}).`,
      'Try again soon.',
    );
  const advice = `Check ${section}.serverUrl, and "authorization" in ${section}.endpoints.`;
  return new Failure('sign-in-page', `${name} has no sign-in page at the expected URL (HTTP ${status}).`, advice);
}

/** Rejects if the page does not work. Resolves with what could not be checked, if anything. */
export async function checkSignInPage(
  server: Server,
  redirectUri: string,
  context: PageContext,
): Promise<string | undefined> {
  const [own, madeUp] = await Promise.all([
    requestPage(server, redirectUri, context),
    requestPage(server, MADE_UP_URI, context),
  ]);
  if (own instanceof Failure) throw own.as('sign-in-page');
  if (BROWSERS_ONLY.includes(own))
    return `The sign-in page could not be checked, because it responded with HTTP ${own}.`;
  if (own >= 400) throw statusFailure(own, server, redirectUri);
  // If the page also accepts an invented redirect URI, the server validates the URI only after the login.
  return madeUp === 400
    ? undefined
    : 'The redirect URI could not be checked, because the server validates it only after a login.';
}
