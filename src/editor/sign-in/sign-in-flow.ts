import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import { Failure, isFailure } from '../../base/failure.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import { closest } from '../../sessions/matching.ts';
import type { Account, Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { distinctAccounts } from '../../sign-in/identity.ts';
import { finishWithCode, finishWithKey, type SignIn } from '../../sign-in/session-creator.ts';
import type { Browser } from './browser.ts';
import { runSteps } from '../ui/prompts.ts';
import { askMethod, askWho, type Key, keySteps } from './questions.ts';
import { type SetupOptions, Setup } from './setup.ts';

/** Empty scopes mean those in the settings. */
function begin(sessions: Sessions, asked: readonly string[], account?: Account): SignIn {
  const { server, vendor } = sessions;
  const scopes = parseScopes([...(vendor.requiredScopes ?? []), ...(asked.length ? asked : server.scopes)]);
  return { sessions, server, scopes, account };
}

function browserIsReady({ configured, vendor }: Sessions): boolean {
  if (configured instanceof Failure) return false;
  return !!configured.clientId && (!vendor.organizationParameters || !!configured.organization);
}

function checkKey(signIn: SignIn, { id, secret }: Key): Thenable<Session> {
  const title = `Checking the key with ${signIn.server.vendor.label}…`;
  return vscode.window.withProgress({ location: vscode.ProgressLocation.Window, title }, () =>
    finishWithKey(signIn, id, secret),
  );
}

/** Chooses the way in, and asks for whatever it lacks. */
export class SignInFlow {
  readonly setUpEnded = new Emitter();
  private underWay = 0;
  private readonly setup: Setup;

  constructor(
    all: readonly Sessions[],
    private readonly browser: Browser,
  ) {
    this.setup = new Setup(all);
  }

  get settingUp(): boolean {
    return this.underWay > 0;
  }

  /** The browser where it is set up; otherwise a choice. `choose` offers the choice even so. */
  async usual(sessions: Sessions, scopes: readonly string[] = [], account?: Account, choose = false): Promise<Session> {
    const { vendor } = sessions;
    const known = { sessions, scopes: scopes.length > 0 };
    if (sessions.configured instanceof Failure) return this.guided(known, scopes);
    const ready = browserIsReady(sessions);
    const way =
      vendor.apiKeyHelp && (choose || !ready)
        ? await askMethod({ title: `Sign in to ${vendor.label}` }, vendor, ready)
        : 'browser';
    if (way === 'key') return this.withKey(sessions, scopes);
    return ready ? this.withBrowser(begin(sessions, scopes, account)) : this.guided({ ...known, way }, scopes);
  }

  async guided(known: SetupOptions, scopes: readonly string[] = []): Promise<Session> {
    this.underWay++;
    try {
      const { sessions, key } = await this.setup.run(known);
      const signIn = begin(sessions, scopes);
      return await (key ? checkKey(signIn, key) : this.withBrowser(signIn));
    } finally {
      this.underWay--;
      this.setUpEnded.fire();
    }
  }

  /** Given a key's ID, asks only for its secret. */
  async withKey(sessions: Sessions, scopes: readonly string[] = [], id = ''): Promise<Session> {
    const { vendor } = sessions;
    if (!vendor.apiKeyHelp) throw new Failure('input', `${vendor.label} has no API keys. Sign in with the browser.`);
    if (sessions.configured instanceof Failure)
      return this.guided({ sessions, way: 'key', scopes: scopes.length > 0 }, scopes);
    const signIn = begin(sessions, scopes);
    const key = { id, secret: '' };
    const title = id ? `New secret for API key ${id}` : `Sign in to ${vendor.label} with an API key`;
    await runSteps(
      () => title,
      () => keySteps(vendor, key).slice(id ? 1 : 0),
    );
    return checkKey(signIn, key);
  }

  /** The way that a session came in, for its scopes and under its name. */
  again(sessions: Sessions, { keySecret, clientId, requested, account }: Session): Promise<Session> {
    return keySecret ? this.withKey(sessions, requested, clientId) : this.usual(sessions, requested, account);
  }

  /** A stored API key serves further scopes with no retyping, if the consumer named it or there is no other account. */
  async forConsumer(sessions: Sessions, scopes: readonly string[], account?: Account): Promise<Session> {
    const stored = await sessions.list();
    // Where a session already answers the request, the user chose "Sign in to another account".
    const implied = distinctAccounts(stored).length === 1 && !closest(stored, scopes).length;
    const key = stored.find((each) => (account ? each.account.id === account.id : implied));
    if (key?.keySecret) {
      try {
        return await checkKey(begin(sessions, scopes), { id: key.clientId, secret: key.keySecret });
      } catch (error) {
        if (isFailure(error, 'client')) return this.withKey(sessions, scopes, key.clientId);
        // A person may have the rights that the key lacks.
        if (account || !isFailure(error, 'scope') || !browserIsReady(sessions)) throw error;
      }
    }
    return this.usual(sessions, scopes, account);
  }

  private async withBrowser(signIn: SignIn): Promise<Session> {
    const authorization = await this.browser.authorize(signIn.server, signIn.scopes);
    return finishWithCode(signIn, authorization, (known) => askWho(signIn.server.vendor, known));
  }
}
