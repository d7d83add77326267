import { Emitter } from '../../base/emitter.ts';
import { Failure, isFailure } from '../../base/failure.ts';
import { meaningOf } from '../../base/failure-table.ts';
import { closest } from '../../sessions/matching.ts';
import { distinctAccounts, type Session } from '../../sessions/session.ts';
import type { FailedRefresh } from '../../sessions/token-source.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import { pick } from '../ui/prompts.ts';
import { askMethod, type SignInMethod } from './questions.ts';
import type { Setup } from './setup.ts';
import type { Intent, SignInMethods } from './sign-in-methods.ts';

/** Chooses how to sign in, and starts the guided set-up where settings are missing. */
export class SignInFlow {
  readonly setUpEnded = new Emitter();
  private setUpsRunning = 0;

  constructor(
    private readonly setup: Setup,
    private readonly methods: SignInMethods,
  ) {}

  get settingUp(): boolean {
    return this.setUpsRunning > 0;
  }

  /** With the browser if that is set up. Otherwise, and with `alwaysAsk`, the user chooses the method. */
  async signIn(intent: Intent, alwaysAsk = false): Promise<Session> {
    const { vendor, config } = intent.provider;
    if (!config.current) return this.setUp(intent);
    const ready = config.browserIsReady;
    const ask = vendor.apiKeyHelp && (alwaysAsk || !ready);
    const method = ask ? await askMethod({ title: `Sign in to ${vendor.label}` }, vendor, ready) : 'browser';
    if (method === 'key') return this.methods.askForKey(intent);
    return ready ? this.methods.withBrowser(intent) : this.setUp(intent, method);
  }

  async signInWithKey(intent: Intent): Promise<Session> {
    const { vendor, config } = intent.provider;
    if (!vendor.apiKeyHelp) throw new Failure('input', `${vendor.label} has no API keys. Sign in with the browser.`);
    return config.current ? this.methods.askForKey(intent) : this.setUp(intent, 'key');
  }

  async setUp(intent: Partial<Intent>, method?: SignInMethod): Promise<Session> {
    this.setUpsRunning++;
    try {
      const { provider, key } = await this.setup.run({
        provider: intent.provider,
        method,
        hasScopes: !!intent.scopes?.length,
      });
      return await (key
        ? this.methods.withKey({ ...intent, provider }, key)
        : this.methods.withBrowser({ ...intent, provider }));
    } finally {
      this.setUpsRunning--;
      this.setUpEnded.fire();
    }
  }

  /** By the same method as a session, for the same account and scopes. */
  signInAgain(provider: ProviderServices, session: Session, onIdle?: () => void): Promise<Session> {
    const { keySecret, clientId, requested: scopes, account, organization, place } = session;
    // A button can be clicked long after the settings have changed to another server.
    if (place !== provider.config.current?.id) return this.signIn({ provider, onIdle });
    const intent = { provider, scopes, account, organization, onIdle };
    return keySecret ? this.methods.askForKey(intent, clientId, true) : this.signIn(intent);
  }

  /** VS Code does not say why it wants a session, so that is worked out from those that exist. */
  async forConsumer(intent: Intent): Promise<Session> {
    const { provider, scopes = [], account } = intent;
    const stored = await provider.sessions.list();
    const matches = closest(stored, scopes, account?.id);
    const refused = provider.tokens
      .failing()
      .filter(({ session, failure }) => matches.includes(session) && meaningOf(failure).state === 'needs-user');
    if (refused.length) return this.repair(intent, refused);
    // A session already answers the request, so the user chose "Sign in to another account".
    if (matches.length && !account) return this.signIn({ ...intent, anotherAccount: true });

    const only = distinctAccounts(stored).length === 1;
    const key = stored.find((each) => each.keySecret && (account ? each.account.id === account.id : only));
    try {
      return await (key ? this.withStoredKey(intent, key) : this.signIn(intent));
    } catch (error) {
      // A person may have the rights that the key lacks.
      if (key && !account && isFailure(error, 'scope') && provider.config.browserIsReady) return this.signIn(intent);
      throw error;
    }
  }

  /** Leads to the remedy for a session that the server refuses to refresh. */
  private async repair(intent: Intent, refused: FailedRefresh[]): Promise<Session> {
    const { provider, onIdle } = intent;
    const items = refused.map((each) => ({ ...each, label: each.session.account.label }));
    const { session, failure } =
      items.length === 1 && items[0] ? items[0] : await pick({ title: 'Sign in again' }, 'Which account?', items);
    if (session.keySecret)
      return this.withStoredKey(
        { ...intent, scopes: failure.kind === 'scope' ? intent.scopes : session.requested },
        session,
      );
    if (
      failure.kind === 'client' &&
      (await this.methods.askForClientSecret(provider, 'Leave it empty to sign in with the browser.'))
    ) {
      return provider.tokens.refresh(session);
    }
    return this.signInAgain(provider, session, onIdle);
  }

  /** Asks for a new secret only if the server refuses the stored one. */
  private withStoredKey(intent: Intent, { clientId: id, keySecret: secret = '' }: Session): Promise<Session> {
    return this.methods.withKey(intent, { id, secret }).catch((error: unknown) => {
      if (!isFailure(error, 'key')) throw error;
      return this.methods.askForKey(intent, id, true);
    });
  }
}
