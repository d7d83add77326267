import { Failure, isFailure } from '../../base/failure.ts';
import { meaningOf } from '../../base/failure-table.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import { closest } from '../../sessions/matching.ts';
import { distinctAccounts, type Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import type { FailedRefresh, TokenSource } from '../../sessions/token-source.ts';
import { pick, runSteps, type Step } from '../ui/prompts.ts';
import { askMethod, type SignInMethod } from './questions.ts';
import type { Repairs } from './repairs.ts';
import type { Setup, SetupOptions } from './setup.ts';
import type { Intent, SignInMethods } from './sign-in-methods.ts';

function intentOf({ requested, account, organization }: Session): Intent {
  return { scopes: requested, account, organization };
}

/** The guided set-up, with the choice of a provider as its first step. */
export async function setUpAny(flows: readonly SignInFlow[]): Promise<Session> {
  const items = flows.map((flow) => ({ label: flow.setup.vendor.label, flow }));
  for (const { setup } of flows) setup.begin();
  let chosen: (typeof items)[number] | undefined;
  const choose: Step = async ({ title }) =>
    (chosen = await pick({ title }, 'Which server do you sign in to?', items, chosen));
  await runSteps(
    () => `Set up ${chosen?.label ?? 'a server'}`,
    () => [choose, ...(chosen?.flow.setup.steps({}) ?? [])],
  );
  return (chosen?.flow as SignInFlow).finishSetUp({}, {});
}

/** Chooses how to sign in to one provider, and starts the guided set-up where settings are missing. */
export class SignInFlow {
  constructor(
    private readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly tokens: TokenSource,
    readonly setup: Setup,
    private readonly methods: SignInMethods,
    private readonly repairs: Repairs,
    /** Holds the Accounts menu entry still while the settings change and the first account arrives. */
    private readonly whileSettingUp: (work: () => Promise<Session>) => Promise<Session>,
  ) {}

  /** With the browser if that is set up. Otherwise, and with `alwaysAsk`, the user chooses the method. */
  async signIn(intent: Intent, alwaysAsk = false): Promise<Session> {
    const { vendor, current, browserIsReady: ready } = this.config;
    if (!current) return this.setUp(intent);
    const ask = vendor.apiKeyHelp && (alwaysAsk || !ready);
    const method = ask ? await askMethod({ title: `Sign in to ${vendor.label}` }, vendor, ready) : 'browser';
    if (method === 'key') return this.methods.askForKey(intent);
    return ready ? this.methods.withBrowser(intent) : this.setUp(intent, method);
  }

  addAccount(): Promise<Session> {
    return this.signIn({ anotherAccount: this.sessions.visible.length > 0 }, true);
  }

  async signInWithKey(): Promise<Session> {
    const { vendor, current } = this.config;
    if (!vendor.apiKeyHelp) throw new Failure('input', `${vendor.label} has no API keys. Sign in with the browser.`);
    return current ? this.methods.askForKey({}) : this.setUp({}, 'key');
  }

  setUp(intent: Intent, method?: SignInMethod): Promise<Session> {
    this.setup.begin();
    const keepsAddress = !!method && !!this.config.current;
    return this.runSetUp(intent, { method, keepsAddress, hasScopes: !!intent.scopes?.length });
  }

  /** After a sign-in that did not work. The questions show what was answered before. */
  changeSetUp(intent: Intent, method: SignInMethod, keyId?: string): Promise<Session> {
    this.setup.begin(keyId);
    return this.runSetUp(intent, { method, hasScopes: !!intent.scopes?.length });
  }

  private async runSetUp(intent: Intent, options: SetupOptions): Promise<Session> {
    await runSteps(
      () => `Set up ${this.config.vendor.label}`,
      () => this.setup.steps(options),
    );
    return this.finishSetUp(intent, options);
  }

  finishSetUp(intent: Intent, options: SetupOptions): Promise<Session> {
    return this.whileSettingUp(async () => {
      const key = await this.setup.save(options);
      return key ? this.methods.withKey(intent, key) : this.methods.withBrowser(intent);
    });
  }

  /** By the same method as a session, for the same account and scopes. */
  signInAgain(session: Session, onIdle?: () => void): Promise<Session> {
    // A button can be clicked long after the settings have changed to another server.
    if (session.serverId !== this.config.current?.id) return this.signIn({ onIdle });
    const intent = { ...intentOf(session), onIdle };
    if (!session.keySecret) return this.signIn(intent);
    const failure = this.tokens.failureOf(session);
    return failure && failure.kind !== 'key' ? this.withStoredKey(intent, session) : this.withNewSecret(session);
  }

  withNewSecret(session: Session): Promise<Session> {
    return this.methods.askForKey(intentOf(session), session.clientId, true);
  }

  /** Replaces a session by one of the same account, with scopes that the user picks. */
  async withOtherScopes(session: Session): Promise<Session> {
    const intent = {
      ...intentOf(session),
      ...(await this.repairs.chooseScopes({ scopes: session.requested })),
      replaces: session.id,
    };
    return session.keySecret ? this.withStoredKey(intent, session) : this.signIn(intent);
  }

  /** Asking for the account's name can outlast the first token, so the session is looked up again at the end. */
  async forConsumer(intent: Intent): Promise<Session> {
    const { requested, account } = await this.answerConsumer(intent);
    const [live] = await this.tokens.get(requested, account.id);
    if (live) return live;
    const failed = this.tokens.failing().find(({ session }) => session.account.id === account.id);
    throw (
      failed?.failure ??
      new Failure('refused', `The session of ${account.label} ended before it could be used. Sign in again.`)
    );
  }

  /** VS Code does not say why it wants a session, so that is worked out from those that exist. */
  private async answerConsumer(intent: Intent): Promise<Session> {
    const { scopes = [], account } = intent;
    const stored = await this.sessions.list();
    const matches = closest(stored, { scopes, accountId: account?.id, defaults: this.config.current?.defaultScopes });
    const refused = this.tokens
      .failing()
      .filter(({ session, failure }) => matches.includes(session) && meaningOf(failure).state === 'needs-user');
    if (refused.length) return this.repair(intent, refused);
    // A session already answers the request, so the user chose "Sign in to another account".
    if (matches.length && !account) return this.signIn({ ...intent, anotherAccount: true });

    const only = distinctAccounts(stored).length === 1;
    const key = stored.find((each) => each.keySecret && (account ? each.account.id === account.id : only));
    return key ? this.withKeyOrPerson(intent, key) : this.signIn(intent);
  }

  /** Leads to the remedy for a session that the server refuses to refresh. */
  private async repair(intent: Intent, refused: FailedRefresh[]): Promise<Session> {
    const items = refused.map((each) => ({ ...each, label: each.session.account.label }));
    const { session, failure } =
      items.length === 1 && items[0] ? items[0] : await pick({ title: 'Sign in again' }, 'Which account?', items);
    const scopes = failure.kind === 'scope' ? intent.scopes : session.requested;
    if (session.keySecret) return this.withKeyOrPerson({ ...intent, scopes }, session);
    const secretChanged = failure.kind === 'client' && (await this.repairs.askForClientSecret());
    return secretChanged ? this.tokens.refresh(session) : this.signInAgain(session, intent.onIdle);
  }

  /** Tries the stored key, and then the browser: a person may have the rights that the key lacks. */
  private withKeyOrPerson(intent: Intent, key: Session): Promise<Session> {
    return this.withStoredKey(intent, key).catch((error: unknown) => {
      if (intent.account || !isFailure(error, 'scope', 'key-grant') || !this.config.browserIsReady) throw error;
      return this.signIn(intent);
    });
  }

  /** Asks for a new secret only if the server refuses the stored one. */
  private async withStoredKey(
    intent: Intent,
    { clientId: id, keySecret: secret = '', serverId }: Session,
  ): Promise<Session> {
    // The settings can change while the user picks an account or scopes.
    if (serverId !== this.config.current?.id) return this.signIn({ onIdle: intent.onIdle });
    return this.methods.withKey(intent, { id, secret }).catch((error: unknown) => {
      if (!isFailure(error, 'key')) throw error;
      return this.methods.askForKey(intent, id, true);
    });
  }
}
