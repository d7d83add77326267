import * as oauth from 'oauth4webapi';
import type { Clock } from '../base/clock.ts';
import { Failure } from '../base/failure.ts';
import { quote } from '../base/text.ts';
import type { Server } from '../servers/server.ts';
import type { Callback } from './callback.ts';
import { listen } from './listener.ts';
import type { Redirect } from './redirect.ts';
import type { Relay } from './relay.ts';

export const WAIT_MS = 5 * 60_000;

/** What is needed to exchange a code. */
export interface Authorization {
  code: string;
  verifier: string;
  redirectUri: string;
}

function denial({ error = '', error_description, code = '', state }: Callback, { name, section }: Server): Failure {
  const words = [error, error_description].flatMap((part) => (part ? quote(part, [code, state]) : [])).join(': ');
  const fix =
    error === 'access_denied'
      ? 'Sign in again and allow access, or ask an administrator for the rights.'
      : error === 'invalid_scope'
        ? `Check the scopes asked for, and ${section}.scopes.`
        : `Try again, and check ${section}.clientId and ${section}.redirectUri against the registration.`;
  return new Failure('refused', `${name} did not allow the sign-in (${words}). ${fix}`);
}

/** One trip to the browser: it ends with the first callback that carries its `state`, by whichever route. */
export class Attempt {
  private readonly state = oauth.generateRandomState();
  private readonly verifier = oauth.generateRandomCodeVerifier();
  private settle!: (outcome: Callback | Failure) => void;
  private readonly outcome = new Promise<Callback | Failure>((resolve) => (this.settle = resolve));

  constructor(
    readonly server: Server,
    readonly redirect: Redirect,
    private readonly scopes: readonly string[],
  ) {}

  owns(callback: Callback): boolean {
    return callback.state === this.state;
  }

  /** A callback with another `state` changes nothing. */
  offer(callback: Callback): boolean {
    if (this.owns(callback)) this.settle(callback);
    return this.owns(callback);
  }

  fail(failure: Failure): void {
    this.settle(failure);
  }

  /** Opens every route, then the browser, and waits. `page` is the template of what a listener shows. */
  async run(clock: Clock, relay: Relay, page: string, open: (url: string) => void): Promise<Authorization> {
    const { server, redirect } = this;
    const offer = (callback: Callback) => this.offer(callback);
    const url = await this.authorizationUrl();
    const stops = [
      ...(redirect.route === 'listener' ? [await listen(redirect.uri, server.section, page, offer)] : []),
      relay.receive(this.state, offer),
      clock.after(WAIT_MS, () => this.fail(this.timeout())),
    ];
    try {
      open(url);
      const outcome = await this.outcome;
      if (outcome instanceof Failure) throw outcome;
      if (outcome.error || !outcome.code) throw denial(outcome, server);
      return { code: outcome.code, verifier: this.verifier, redirectUri: redirect.uri };
    } finally {
      for (const stop of stops) stop();
    }
  }

  private async authorizationUrl(): Promise<string> {
    const { server, scopes } = this;
    const url = new URL(server.endpoints.authorization);
    const parameters = {
      response_type: 'code',
      client_id: server.clientId,
      redirect_uri: this.redirect.uri,
      ...(scopes.length > 0 && { scope: scopes.join(' ') }),
      state: this.state,
      code_challenge: await oauth.calculatePKCECodeChallenge(this.verifier),
      code_challenge_method: 'S256',
      ...server.vendor.organizationParameters?.(server.organization),
    };
    for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
    // `%20` is a space to every server, `+` only to most.
    url.search = url.search.replaceAll('+', '%20');
    return url.href;
  }

  private timeout(): Failure {
    const { name, vendor } = this.server;
    const fix = `Sign in again. If the browser showed an error, check that ${this.redirect.uri} is registered.`;
    return new Failure(
      'callback',
      `No answer came from ${name} within five minutes. ${fix} ${vendor.timeoutAdvice ?? ''}`,
    );
  }
}
