import type { KnownAccount } from '../../core/accounts/accounts.ts';
import { Labels } from '../../core/accounts/labels.ts';
import type { Session } from '../../core/accounts/session.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { Failure, isFailure } from '../../core/base/failure.ts';
import { isReadyForBrowser } from '../../core/servers/server-config.ts';
import type { Server } from '../../core/servers/server.ts';
import { covers } from '../../core/tokens/matching.ts';
import type { FailedRefresh } from '../../core/tokens/token-source.ts';
import { requireStorage } from '../accounts/storage-notices.ts';
import { runSteps, type Editor, type Step } from '../ui/editor.ts';
import type { Uses } from '../ui/ui.ts';
import { askMethod, type SignInMethod } from './questions.ts';
import { Setup, type SetupOptions } from './setup.ts';
import { SignInMethods, type Intent, type MethodDependencies } from './sign-in-methods.ts';

/** Runs the guided setup, starting with the choice of a provider. */
export async function setUpAny(flows: readonly SignInFlow[], editor: Editor): Promise<Session> {
  const rows = flows.map((flow) => ({ label: flow.setup.vendor.label, flow }));
  for (const { setup } of flows) setup.begin({});
  let chosen: (typeof rows)[number] | undefined;
  const choose: Step = async ({ title }) => {
    chosen = await editor.pick({ title }, { placeholder: 'Which server do you sign in to?', rows, selected: chosen });
  };
  await runSteps(
    () => `Set up ${chosen?.label ?? 'a server'}`,
    () => [choose, ...(chosen?.flow.setup.steps({}) ?? [])],
  );
  return (chosen?.flow as SignInFlow).finishSetup({}, {});
}

interface Dependencies extends MethodDependencies, Uses<'sessions' | 'tokens' | 'clients'> {
  /** Pauses updates of the Accounts menu entry while the settings change and the first account is added. */
  whileSettingUp: (work: () => Promise<Session>) => Promise<Session>;
}

/** Chooses how to sign in to one provider, and starts the guided setup if settings are missing. */
export class SignInFlow {
  readonly setup: Setup;
  private readonly methods: SignInMethods;

  constructor(private readonly dependencies: Dependencies) {
    this.setup = new Setup(dependencies);
    this.methods = new SignInMethods({ ...dependencies, changeSetup: (...args) => this.changeSetup(...args) });
  }

  /** Signs in with the browser if that is set up. Otherwise, the user chooses the method. */
  async signIn(intent: Intent, alwaysAsk = false): Promise<Session> {
    const { config, editor } = this.dependencies;
    const { vendor } = config;
    const server = this.serverNamed(intent);
    if (!server) return this.setUp(intent);
    const ready = isReadyForBrowser(server);
    const mustAsk = vendor.apiKeyHelp && (alwaysAsk || !ready);
    const frame = { title: `Sign in to ${server.entryName === undefined ? vendor.label : server.name}` };
    const method = mustAsk ? await askMethod(editor, frame, { vendor, ready }) : 'browser';
    if (method === 'key') return this.methods.askForKey(intent);
    return ready ? this.methods.withBrowser(intent) : this.setUp(intent, method);
  }

  addAccount(entryName: string | undefined): Promise<Session> {
    const hasOne = this.dependencies.accounts.all().some(({ server }) => server && server.entryName === entryName);
    return this.signIn({ entryName, anotherAccount: hasOne ? 'yes' : undefined }, true);
  }

  async signInWithKey(intent: Intent): Promise<Session> {
    const { vendor } = this.dependencies.config;
    if (!vendor.apiKeyHelp) throw new Failure('input', `${vendor.label} has no API keys.`, 'Sign in with the browser.');
    return this.serverNamed(intent) ? this.methods.askForKey(intent) : this.setUp(intent, 'key');
  }

  /** Signs in with the browser instead of an API key that the server rejects. */
  signInAsPerson(key: KnownAccount): Promise<Session> {
    return this.signIn({ entryName: this.dependencies.accounts.serverOf(key).entryName });
  }

  /**
   * Runs the setup command. Without `serverName`, the user chooses the server. An empty name means the default server.
   */
  configure(serverName: string | undefined): Promise<Session> {
    this.setup.begin(serverName === undefined ? {} : { server: { entryName: serverName || undefined } });
    return this.runSetup({}, {});
  }

  finishSetup(intent: Intent, options: SetupOptions): Promise<Session> {
    return this.dependencies.whileSettingUp(async () => {
      const { sessions, tokens } = this.dependencies;
      const unusable = [...sessions.hidden, ...tokens.failing().map(({ session }) => session)];
      const { server, key } = await this.setup.save(options);
      const recovered = key ? undefined : await this.recoveredAmong(unusable, server, intent);
      if (recovered) return recovered;
      // The new answers apply from now on, so an account on a different server is no longer relevant.
      const account = intent.account?.serverUrl === server.url ? intent.account : undefined;
      const next = { ...intent, account, entryName: server.entryName, redirectUri: undefined };
      return key ? this.methods.withKey(next, key) : this.methods.withBrowser(next);
    });
  }

  /**
   * Signs in again on the account's own server, with its own method. `scopes` are the scopes of one of its sessions.
   */
  signInAgain(account: KnownAccount, scopes = account.scopes, replaces?: string): Promise<Session> {
    const intent = { account, scopes, hasExactScopes: true, replaces };
    if (!account.isKey) return this.restoreClient(intent, account) ?? this.methods.withBrowser(intent);
    const failure = this.dependencies.tokens.failureOfAccount(account.id);
    return failure && failure.kind !== 'key'
      ? this.withStoredKey(intent, account)
      : this.withNewSecret(account, scopes);
  }

  /**
   * Replaces a session from a notification's button. By then, the session may have ended and its account may have been
   * signed out.
   */
  replaceSession({ id, account }: Session, scopes: string[]): Promise<Session> {
    const known = this.dependencies.accounts.get(account.id);
    if (!known)
      throw new Failure('input', `${account.label} was signed out in the meantime.`, 'Add it in Manage Accounts.');
    return this.signInAgain(known, scopes, id);
  }

  withNewSecret(account: KnownAccount, scopes = account.scopes): Promise<Session> {
    return this.methods.askForKey({ account, scopes, hasExactScopes: true }, account.clientId, true);
  }

  /** Replaces a session with a new session of the same account, with scopes that the user picks. */
  async withOtherScopes(account: KnownAccount, session: Session): Promise<Session> {
    const { accounts, repairs } = this.dependencies;
    const choice = await repairs.chooseScopes(accounts.serverOf(account), session.requested, account);
    const intent = { account, ...choice, replaces: session.id };
    return account.isKey ? this.withStoredKey(intent, account) : this.methods.withBrowser(intent);
  }

  /**
   * Signs in for a calling extension. The session is looked up again at the end, because its first token can expire
   * while the user names the account.
   */
  async forConsumer(scopes: string[], accountId?: string): Promise<Session> {
    const { tokens } = this.dependencies;
    await requireStorage(this.dependencies);
    const { requested, account } = await this.answerConsumer(scopes, accountId);
    const [live] = await tokens.get(requested, account.id);
    if (live) return live;
    throw (
      tokens.failureOfAccount(account.id) ??
      new Failure('refused', `The session of ${account.label} ended before it could be used.`, 'Sign in again.')
    );
  }

  /** Finds a session that works again now that the setup has corrected its server, so that no login is needed. */
  private async recoveredAmong(unusable: Session[], server: Server, intent: Intent): Promise<Session | undefined> {
    const { accounts, tokens, editor } = this.dependencies;
    const { scopes = [], account, anotherAccount } = intent;
    const isWanted = (session: Session) => !anotherAccount && (account ?? session.account).id === session.account.id;
    const isAtServer = (session: Session) => accounts.get(session.account.id)?.server?.id === server.id;
    const candidates = unusable.filter(
      (session) => isWanted(session) && isAtServer(session) && covers(session, scopes),
    );
    for (const session of candidates) {
      if (tokens.failureOf(session)) await tokens.retry([session]);
      const [live] = await tokens.get(session.requested, session.account.id).catch(() => []);
      if (!live || tokens.failureOf(live)) continue;
      editor.showSuccess(`${live.account.label} works again`);
      return live;
    }
    return undefined;
  }

  /**
   * Starts the setup with the account's client ID filled in, if the account's server is in the settings without one.
   */
  private restoreClient(intent: Intent, account: KnownAccount): Promise<Session> | undefined {
    const entries = this.dependencies.config.all.filter(({ url }) => url === account.serverUrl);
    const [entry] = entries;
    if (!entry || entries.some(({ clientId }) => clientId)) return undefined;
    this.setup.begin({ server: { entryName: entry.entryName }, clientId: account.clientId });
    return this.runSetup(intent, { method: 'browser', keepsAddress: true, hasScopes: true });
  }

  /** Returns the server, or undefined while its settings are missing or invalid. */
  private serverNamed({ entryName }: Intent): Server | undefined {
    return this.dependencies.config.all.find((server) => server.entryName === entryName);
  }

  /** Runs the guided setup for a sign-in whose server is missing some settings. */
  private setUp(intent: Intent, method?: SignInMethod): Promise<Session> {
    this.setup.begin({ server: { entryName: intent.entryName } });
    const keepsAddress = !!method && !!this.serverNamed(intent);
    return this.runSetup(intent, { method, keepsAddress, hasScopes: !!intent.scopes?.length });
  }

  /** Runs the guided setup after a failed sign-in. The questions show the previous answers. */
  private changeSetup(intent: Intent, method: SignInMethod, keyId?: string): Promise<Session> {
    const { entryName } = intent.account ? this.methods.serverFor(intent) : intent;
    this.setup.begin({ server: { entryName }, keyId });
    return this.runSetup(intent, { method, hasScopes: !!intent.scopes?.length });
  }

  private async runSetup(intent: Intent, options: SetupOptions): Promise<Session> {
    await runSteps(
      () => `Set up ${this.setup.vendor.label}`,
      () => this.setup.steps(options),
    );
    return this.finishSetup(intent, options);
  }

  /**
   * Works out from the existing sessions why an extension wants a new one, because VS Code does not give the reason.
   */
  private async answerConsumer(scopes: string[], accountId?: string): Promise<Session> {
    const { accounts, tokens } = this.dependencies;
    const matches = tokens.stored(scopes, accountId);
    const account = accountId === undefined ? undefined : accounts.get(accountId);
    // This throws if the account's server has been removed from the settings.
    if (account) accounts.serverOf(account);
    const refused = tokens
      .failing()
      .filter(({ session, failure }) => matches.includes(session) && meaningOf(failure).state === 'needs-user');
    if (refused.length) return this.repair({ scopes, account }, refused);
    if (account) {
      const intent = {
        account,
        scopes: scopes.length ? scopes : (matches[0]?.requested ?? account.scopes),
        hasExactScopes: true,
      };
      return account.isKey ? this.withStoredKey(intent, account) : this.methods.withBrowser(intent);
    }
    // A session already matches the request, so the user may have chosen "Sign in to another account".
    if (matches.length) return this.signIn({ scopes, anotherAccount: 'maybe' });

    const [only, ...others] = accounts.all().filter(({ server }) => server && server.entryName === undefined);
    const usesKey = only?.isKey && !others.length && (await this.pickAccount([only]));
    return usesKey ? this.withKeyOrPerson({ scopes }, only) : this.signIn({ scopes });
  }

  /**
   * Asks which account the extension should get, because the one that it chose may be gone. Returns undefined if the
   * user picks none of them.
   */
  private async pickAccount(candidates: KnownAccount[]): Promise<KnownAccount | undefined> {
    const { config, store, editor } = this.dependencies;
    if (!new Labels(store.state, config.vendor.id).hasHadSeveral) return candidates[0];
    const rows = [
      ...candidates.map((account) => ({ label: account.label, account })),
      { label: '$(add) Another account…', account: undefined },
    ];
    const frame = { title: `Sign in to ${config.vendor.label}` };
    return (await editor.pick(frame, { placeholder: 'Which account should the extension use?', rows })).account;
  }

  /** Starts the remedy for a session that the server will not refresh. */
  private async repair(intent: Intent, refused: FailedRefresh[]): Promise<Session> {
    const { accounts, tokens, repairs } = this.dependencies;
    const candidates = refused.flatMap(({ session }) => accounts.get(session.account.id) ?? []);
    const account = intent.account ?? (await this.pickAccount(candidates));
    const chosen = refused.find(({ session }) => session.account.id === account?.id);
    if (!account || !chosen) return this.signIn({ scopes: intent.scopes, anotherAccount: 'maybe' }, true);
    const { session, failure } = chosen;
    const scopes = failure.kind === 'scope' ? intent.scopes : session.requested;
    if (account.isKey) return this.withKeyOrPerson({ ...intent, scopes }, account);
    const secretChanged = failure.kind === 'client' && (await repairs.askForClientSecret(accounts.serverOf(account)));
    return secretChanged ? tokens.refresh(session) : this.signInAgain(account, session.requested);
  }

  /** Tries the stored API key and then the browser, because a person may have rights that the key lacks. */
  private withKeyOrPerson(intent: Intent, key: KnownAccount): Promise<Session> {
    return this.withStoredKey(intent, key).catch((error: unknown) => {
      const hasBrowser = key.server && isReadyForBrowser(key.server);
      if (intent.account || !isFailure(error, 'scope', 'key-grant') || !hasBrowser) throw error;
      return this.signIn(intent);
    });
  }

  /** Signs in with the stored API key, and asks for a new secret only if the server rejects the stored one. */
  private async withStoredKey(intent: Intent, account: KnownAccount): Promise<Session> {
    const forKey = { ...intent, account };
    const secret = this.dependencies.accounts.get(account.id)?.keySecret;
    try {
      if (secret) return await this.methods.withKey(forKey, { id: account.clientId, secret });
    } catch (error) {
      if (!isFailure(error, 'key')) throw error;
    }
    return this.methods.askForKey(forKey, account.clientId, true);
  }
}
