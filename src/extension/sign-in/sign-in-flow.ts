import type { AccountRecord, KnownAccount } from '../../core/accounts/accounts.ts';
import type { Session } from '../../core/accounts/session.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { cancelled, Failure, isFailure } from '../../core/base/failure.ts';
import type { Server } from '../../core/servers/server.ts';
import { closest } from '../../core/tokens/matching.ts';
import type { FailedRefresh } from '../../core/tokens/token-source.ts';
import type { ServerActions } from '../accounts/server-actions.ts';
import { type Editor, runSteps, type Step } from '../ui/editor.ts';
import type { FlowParts } from '../ui/ui.ts';
import type { Browser } from './browser.ts';
import { askMethod, type SignInMethod } from './questions.ts';
import type { Repairs } from './repairs.ts';
import { Setup, type SetupOptions } from './setup.ts';
import { type Intent, SignInMethods } from './sign-in-methods.ts';

/** The guided set-up, with the choice of a provider as its first step. */
export async function setUpAny(flows: readonly SignInFlow[], editor: Editor): Promise<Session> {
  const rows = flows.map((flow) => ({ label: flow.setup.vendor.label, flow }));
  for (const { setup } of flows) setup.begin();
  let chosen: (typeof rows)[number] | undefined;
  const choose: Step = async ({ title }) => {
    chosen = await editor.pick({ title }, { placeholder: 'Which server do you sign in to?', rows, selected: chosen });
  };
  await runSteps(
    () => `Set up ${chosen?.label ?? 'a server'}`,
    () => [choose, ...(chosen?.flow.setup.steps({}) ?? [])],
  );
  return (chosen?.flow as SignInFlow).finishSetUp({}, {});
}

interface Parts extends FlowParts {
  serverActions: ServerActions;
  repairs: Repairs;
  browser: Browser;
  /** Of every provider. */
  allServers: () => Server[];
  /** Holds the Accounts menu entry still while the settings change and the first account arrives. */
  whileSettingUp: (work: () => Promise<Session>) => Promise<Session>;
}

/** Chooses how to sign in to one provider, and starts the guided set-up where settings are missing. */
export class SignInFlow {
  readonly setup: Setup;
  private readonly methods: SignInMethods;

  constructor(private readonly parts: Parts) {
    this.setup = new Setup(parts);
    this.methods = new SignInMethods({ ...parts, changeSetUp: (...args) => this.changeSetUp(...args) });
  }

  /** At the server in the settings: with the browser if that is set up. Otherwise the user chooses the method. */
  async signIn(intent: Intent, alwaysAsk = false): Promise<Session> {
    const { config, editor } = this.parts;
    const { vendor, current, browserIsReady: ready } = config;
    if (!current) return this.setUp(intent);
    const mustAsk = vendor.apiKeyHelp && (alwaysAsk || !ready);
    const frame = { title: `Sign in to ${vendor.label}` };
    const method = mustAsk ? await askMethod(editor, frame, { vendor, ready }) : 'browser';
    if (method === 'key') return this.methods.askForKey(intent);
    return ready ? this.methods.withBrowser(intent) : this.setUp(intent, method);
  }

  addAccount(): Promise<Session> {
    const hasOne = this.parts.accounts.all().some(({ inUse }) => inUse);
    return this.signIn({ anotherAccount: hasOne ? 'yes' : undefined }, true);
  }

  async signInWithKey(): Promise<Session> {
    const { vendor, current } = this.parts.config;
    if (!vendor.apiKeyHelp) throw new Failure('input', `${vendor.label} has no API keys. Sign in with the browser.`);
    return current ? this.methods.askForKey({}) : this.setUp({}, 'key');
  }

  /** In place of a key that its server refuses. */
  signInAsPerson(key: KnownAccount): Promise<Session> {
    if (key.inUse) return this.signIn({});
    const server = this.parts.accounts.serverOf(key);
    if (server.clientId) return this.methods.withBrowser({ serverId: server.id });
    const fix = 'Choose Switch to This Server in Manage Accounts, then run "Set Up a Server".';
    throw new Failure('input', `${server.name} is not set up for the browser. ${fix}`);
  }

  setUp(intent: Intent, method?: SignInMethod): Promise<Session> {
    this.setup.begin();
    const keepsAddress = !!method && !!this.parts.config.current;
    return this.runSetUp(intent, { method, keepsAddress, hasScopes: !!intent.scopes?.length });
  }

  finishSetUp(intent: Intent, options: SetupOptions): Promise<Session> {
    const { config, whileSettingUp } = this.parts;
    return whileSettingUp(async () => {
      const outcome = await this.setup.save(options);
      // The new answers count from here on, and an account of another server has no part in them.
      const account = intent.account?.serverId === config.current?.id ? intent.account : undefined;
      const next = { ...intent, account, serverId: config.current?.id, redirectUri: undefined };
      if (outcome === 'browser') return this.methods.withBrowser(next);
      if (outcome !== 'switched back') return this.methods.withKey(next, outcome);
      return (await this.existingSession(next)) ?? this.signIn(next);
    });
  }

  /** At the account's own server, by its own method. `scopes` are those of one of its sessions. */
  signInAgain(account: AccountRecord, scopes = account.scopes): Promise<Session> {
    const intent = { account, scopes, hasExactScopes: true };
    if (!account.isKey) return this.methods.withBrowser(intent);
    const failure = this.parts.tokens.failing().find(({ session }) => session.account.id === account.id)?.failure;
    return failure && failure.kind !== 'key'
      ? this.withStoredKey(intent, account)
      : this.withNewSecret(account, scopes);
  }

  withNewSecret(account: AccountRecord, scopes = account.scopes): Promise<Session> {
    return this.methods.askForKey({ account, scopes, hasExactScopes: true }, account.clientId, true);
  }

  /** Replaces a session by one of the same account, with scopes that the user picks. */
  async withOtherScopes(account: KnownAccount, session: Session): Promise<Session> {
    const { accounts, repairs } = this.parts;
    const choice = await repairs.chooseScopes(accounts.serverOf(account), session.requested, account);
    const intent = { account, ...choice, replaces: session.id };
    return account.isKey ? this.withStoredKey(intent, account) : this.methods.withBrowser(intent);
  }

  /** Asking for the account's name can outlast the first token, so the session is looked up again at the end. */
  async forConsumer(scopes: string[], accountId?: string): Promise<Session> {
    const { tokens } = this.parts;
    const { requested, account } = await this.answerConsumer(scopes, accountId);
    const [live] = await tokens.get(requested, account.id);
    if (live) return live;
    const failed = tokens.failing().find(({ session }) => session.account.id === account.id);
    throw (
      failed?.failure ??
      new Failure('refused', `The session of ${account.label} ended before it could be used. Sign in again.`)
    );
  }

  /** After a sign-in that did not work. The questions show what was answered before. */
  private changeSetUp(intent: Intent, method: SignInMethod, keyId?: string): Promise<Session> {
    const { accounts } = this.parts;
    const account = intent.account && accounts.get(intent.account.id);
    this.setup.begin(keyId, account && !account.inUse ? accounts.serverOf(account).url : undefined);
    return this.runSetUp(intent, { method, hasScopes: !!intent.scopes?.length, signsIn: !!account });
  }

  private async runSetUp(intent: Intent, options: SetupOptions): Promise<Session> {
    await runSteps(
      () => `Set up ${this.setup.vendor.label}`,
      () => this.setup.steps(options),
    );
    return this.finishSetUp(intent, options);
  }

  /** Only a consumer names scopes here, and only it needs the user to say which account. */
  private async existingSession({ scopes }: Intent): Promise<Session | undefined> {
    const { sessions, ui } = this.parts;
    const rows = closest(sessions.visible, { scopes: scopes ?? [] }).map((session) => ({
      label: session.account.label,
      session,
    }));
    const chosen = scopes ? await ui.pickIfSeveral('Choose an account', 'Which account?', rows) : rows[0];
    return chosen?.session;
  }

  /** VS Code does not say why it wants a session, so that is worked out from those that exist. */
  private async answerConsumer(scopes: string[], accountId?: string): Promise<Session> {
    const { config, sessions, accounts, tokens } = this.parts;
    const matches = closest(await sessions.list(), { scopes, accountId, defaults: config.current?.defaultScopes });
    const account = accountId === undefined ? undefined : accounts.get(accountId);
    if (account && !account.inUse) {
      const problem = `${account.label} belongs to ${accounts.serverNameOf(account)}, and extensions get only the accounts of the server and client in the settings.`;
      throw new Failure('input', `${problem} Choose Switch to This Server in Manage Accounts.`);
    }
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
    // A session already answers the request, so the user may have chosen "Sign in to another account".
    if (matches.length) return this.signIn({ scopes, anotherAccount: 'maybe' });

    const [only, ...others] = accounts.all().filter(({ inUse }) => inUse);
    return only?.isKey && !others.length ? this.withKeyOrPerson({ scopes }, only) : this.signIn({ scopes });
  }

  /** Leads to the remedy for a session that the server refuses to refresh. */
  private async repair(intent: Intent, refused: FailedRefresh[]): Promise<Session> {
    const { accounts, tokens, repairs, ui } = this.parts;
    const rows = refused.map((each) => ({ ...each, label: each.session.account.label }));
    const chosen = await ui.pickIfSeveral('Sign in again', 'Which account?', rows);
    const account = chosen && accounts.get(chosen.session.account.id);
    if (!account) throw cancelled();
    const { session, failure } = chosen;
    const scopes = failure.kind === 'scope' ? intent.scopes : session.requested;
    if (account.isKey) return this.withKeyOrPerson({ ...intent, scopes }, account);
    const secretChanged = failure.kind === 'client' && (await repairs.askForClientSecret(accounts.serverOf(account)));
    return secretChanged ? tokens.refresh(session) : this.signInAgain(account, session.requested);
  }

  /** Tries the stored key, and then the browser: a person may have the rights that the key lacks. */
  private withKeyOrPerson(intent: Intent, key: AccountRecord): Promise<Session> {
    return this.withStoredKey(intent, key).catch((error: unknown) => {
      if (intent.account || !isFailure(error, 'scope', 'key-grant') || !this.parts.config.browserIsReady) throw error;
      return this.signIn(intent);
    });
  }

  /** Asks for a new secret only if the server refuses the stored one. */
  private async withStoredKey(intent: Intent, account: AccountRecord): Promise<Session> {
    const forKey = { ...intent, account };
    const secret = this.parts.sessions.of(account.id).at(-1)?.keySecret;
    try {
      if (secret) return await this.methods.withKey(forKey, { id: account.clientId, secret });
    } catch (error) {
      if (!isFailure(error, 'key')) throw error;
    }
    return this.methods.askForKey(forKey, account.clientId, true);
  }
}
