import * as oauth from 'oauth4webapi';
import type { Clock } from '../../core/base/clock.ts';
import { Emitter } from '../../core/base/emitter.ts';
import { cancelled, Failure, isFailure } from '../../core/base/failure.ts';
import type { Server } from '../../core/servers/server.ts';
import type { Authorization } from '../../core/tokens/session-creator.ts';
import { authorizationUrl } from './authorization-url.ts';
import { errorText, foreignIssuer, pathOf, type Callback } from './callback.ts';
import { listen, type CallbackOutcome } from './listener.ts';
import type { Redirect } from './redirect.ts';
import type { Relay } from './relay.ts';

export const WAIT_MS = 5 * 60_000;
/** The number of warnings is limited, because any web page can send a callback without `state`. */
const MAX_WARNINGS = 5;

export interface AttemptOptions {
  /** If true, `prompt=login` is sent, which makes the server ask who is signing in. */
  forceLogin?: boolean;
  /** The label of the account that the user should log in as in the browser. */
  logInAs?: string;
  /** The other servers that the user has set up. A callback from one of them is rejected. */
  otherServers?: readonly Server[];
}

/**
 * Returns true if the user pressed Cancel or Deny. A server also sends `access_denied` when its own rules exclude the
 * user.
 */
function isDeclined({ error = '' }: Callback): boolean {
  return error === 'access_denied' || /cancel/i.test(error);
}

/** Returns true if the error could be the server's response to `prompt=login` itself. */
function isAboutPrompt({ error = '', error_description: description }: Callback): boolean {
  if (/^(login|interaction|account_selection)_required$/.test(error)) return true;
  return /prompt/i.test(`${error} ${description}`) || (error === 'invalid_request' && !description);
}

function denialAdvice(callback: Callback, { section }: Server): string {
  const { error } = callback;
  if (isDeclined(callback)) return 'If you did not cancel it, ask an administrator for access.';
  if (error === 'invalid_scope') return `Check the requested scopes, and ${section}.scopes.`;
  return `Compare ${section}.clientId and ${section}.redirectUri with the client's registration.`;
}

/**
 * One browser sign-in. It ends with the first callback that has the right `state` and path, however that callback
 * arrives.
 */
export class Attempt {
  /** Fires for problems that the user should see while the sign-in continues. */
  readonly warnings = new Emitter<Failure>();
  /** Fires with the URL of the sign-in page when the browser should open it. */
  readonly opening = new Emitter<string>();
  forceLogin: boolean;
  /** Set if the sign-in was cancelled on the server's page. It holds the server's words. */
  declinedWith?: string;
  private readonly state = oauth.generateRandomState();
  private readonly verifier = oauth.generateRandomCodeVerifier();
  private readonly nonce?: string;
  private challenge = '';
  private warned = 0;
  private settle!: (outcome: string | Failure) => void;
  private readonly outcome = new Promise<string | Failure>((resolve) => (this.settle = resolve));

  constructor(
    readonly server: Server,
    public redirect: Redirect,
    private readonly scopes: readonly string[],
    readonly options: AttemptOptions = {},
  ) {
    this.forceLogin = !!options.forceLogin;
    if (scopes.includes('openid')) this.nonce = oauth.generateRandomNonce();
  }

  get url(): string {
    const { server, redirect, scopes, state, nonce, challenge, forceLogin } = this;
    return authorizationUrl(server, { redirectUri: redirect.uri, scopes, state, nonce, challenge, forceLogin });
  }

  /**
   * Opens the sign-in page. Some servers reject the `prompt` parameter, so the caller can turn it off for the rest of
   * the attempt.
   */
  open(forceLogin = this.forceLogin): void {
    this.forceLogin = forceLogin;
    this.opening.fire(this.url);
  }

  /** Returns the reason why the callback does not belong to this attempt, or undefined if it does. */
  mismatch(callback: Callback): Failure | undefined {
    if (this.isForeign(callback))
      return new Failure('callback', 'That address is from another sign-in.', 'Use the newest browser tab.');
    if (callback.path === pathOf(this.redirect.uri)) return undefined;
    return new Failure(
      'callback',
      `A callback was ignored, because it did not arrive at ${this.redirect.uri}.`,
      'Use the newest browser tab.',
    );
  }

  offer(callback: Callback): CallbackOutcome {
    const { server } = this;
    if (this.isForeign(callback)) return 'foreign';
    const mismatch = this.mismatch(callback);
    if (mismatch) {
      this.warn(mismatch.message);
      return 'missing';
    }
    if (!callback.state) {
      this.warn(
        `The sign-in is still waiting, but the browser came back with an error (${errorText(callback)}). ${denialAdvice(callback, server)}`,
      );
      return 'refused';
    }
    const other = foreignIssuer(callback.iss, server, this.options.otherServers ?? []);
    if (other) {
      const message = `The sign-in to ${server.name} was answered by another server, ${other.name}, so its code was not used.`;
      this.fail(new Failure('settings', message, `Check ${server.section}.serverUrl and ${server.section}.endpoints.`));
      return 'refused';
    }
    if (callback.code && !callback.error) {
      this.settle(callback.code);
      return 'received';
    }
    this.fail(this.failureFor(callback));
    return 'refused';
  }

  fail(failure: Failure): void {
    this.settle(failure);
  }

  /**
   * Starts listening for the callback, opens the browser and waits. `page` is the HTML template that the listener
   * serves.
   */
  async run(clock: Clock, relay: Relay, page: string): Promise<Authorization> {
    this.challenge = await oauth.calculatePKCECodeChallenge(this.verifier);
    const stops = [
      await this.startListener(page),
      relay.receive(this.state, (callback) => this.offer(callback)),
      clock.after(WAIT_MS, () => this.fail(this.timeout())),
    ];
    try {
      this.open();
      const code = await this.outcome;
      if (code instanceof Failure) throw code;
      return { code, verifier: this.verifier, redirectUri: this.redirect.uri, nonce: this.nonce };
    } finally {
      for (const stop of stops) stop?.();
    }
  }

  private failureFor(callback: Callback): Failure {
    const { server } = this;
    const reason = errorText(callback);
    if (isDeclined(callback)) {
      this.declinedWith = reason;
      return cancelled();
    }
    if (this.forceLogin && isAboutPrompt(callback)) {
      const advice = 'You can continue as the person who is logged in to your browser.';
      return new Failure('prompt', `${server.name} rejected the request for a new login (${reason}).`, advice);
    }
    const problem = `${server.name} did not allow the sign-in (${reason}).`;
    return new Failure(
      callback.error === 'invalid_scope' ? 'scope' : 'refused',
      problem,
      denialAdvice(callback, server),
    );
  }

  private isForeign({ state }: Callback): boolean {
    return state !== undefined && state !== this.state;
  }

  private async startListener(page: string): Promise<(() => void) | undefined> {
    const { uri, route } = this.redirect;
    try {
      return route === 'listener'
        ? await listen(uri, this.server.section, page, (callback) => this.offer(callback))
        : undefined;
    } catch (error) {
      if (!isFailure(error, 'port')) throw error;
      this.redirect = { uri, route: 'paste' };
      this.warn(`${error.message} For now, log in and then paste the browser's address.`);
      return undefined;
    }
  }

  private warn(message: string): void {
    if (this.warned >= MAX_WARNINGS) return;
    this.warned++;
    this.warnings.fire(new Failure('callback', message));
  }

  private timeout(): Failure {
    const { name, vendor } = this.server;
    const { uri, route } = this.redirect;
    const advice = [
      `No response came from ${name} within five minutes.`,
      route === 'link'
        ? 'If the browser could not open VS Code after your login, use a localhost redirect URI.'
        : 'Sign in again.',
      `If the browser showed an error, check the ${vendor.clientIdName}, and that ${uri} is registered.`,
      vendor.timeoutAdvice ?? '',
    ];
    return new Failure(route === 'link' ? 'link' : 'callback', advice.join(' '));
  }
}
