import type { AccountDescription } from '../core/accounts/description.ts';
import type { Session } from '../core/accounts/session.ts';
import { Failure } from '../core/base/failure.ts';
import { isRecord } from '../core/base/text.ts';
import { SignOut } from '../core/tokens/sign-out.ts';
import { copyToken, refresh, rename, signOut } from './accounts/account-actions.ts';
import { showAccountList } from './accounts/account-list.ts';
import { ConsumerRefresh } from './accounts/consumer-refresh.ts';
import { describeAccounts } from './accounts/consumers.ts';
import { Selection } from './accounts/selection.ts';
import { requireStorage } from './accounts/storage-notices.ts';
import { askForTrust, TRUST_ADDRESSES, untrustedIn } from './accounts/trust-prompt.ts';
import type { Services } from './services.ts';
import type { Browser } from './sign-in/browser.ts';
import { reportConnection } from './sign-in/connection-report.ts';
import { Repairs } from './sign-in/repairs.ts';
import { setUpAny, SignInFlow } from './sign-in/sign-in-flow.ts';
import { Installer, type TerminalDependencies } from './terminal/installer.ts';
import { TerminalUse } from './terminal/terminal-use.ts';
import type { Uses } from './ui/ui.ts';

/** The parts of a provider that exist from activation on. */
export interface StartedProvider extends Services, Uses<'editor' | 'ui'> {
  whileSettingUp: (work: () => Promise<Session>) => Promise<Session>;
}

interface ProviderFlows extends StartedProvider {
  signIn: SignInFlow;
  repairs: Repairs;
  browser: Browser;
  terminal: TerminalUse;
}

interface Dependencies extends TerminalDependencies {
  providers: readonly StartedProvider[];
  browser: Browser;
}

/**
 * Matches the commands that can run while the stored accounts are unavailable. The other commands act on an account.
 */
const SIGNS_IN_OR_FORGETS = /\.(signIn\w*|addAccount|configure|setClientSecret|manageAccounts|forgetAll)$/;

type Handler = (selection: Selection<ProviderFlows>, argument: Record<string, unknown>) => unknown;

/**
 * Implements the actions that a user starts: sign-ins, lists and the other commands. It is loaded when the first one is
 * used.
 */
export class Commands {
  private readonly providers: ProviderFlows[];
  private readonly installer: Installer;
  private readonly terminal: TerminalUse;
  private readonly consumerRefresh = new ConsumerRefresh();
  private readonly handlers: Record<string, Handler>;

  constructor(private readonly dependencies: Dependencies) {
    const { browser } = dependencies;
    this.installer = new Installer(dependencies);
    this.terminal = new TerminalUse({ ...dependencies, installer: this.installer });
    const allServers = () => dependencies.providers.flatMap(({ config }) => config.all);
    dependencies.ui.retiring.on(() => browser.abandon());
    this.providers = dependencies.providers.map((provider) => {
      const repairs = new Repairs(provider);
      const signIn = new SignInFlow({ ...provider, repairs, browser, allServers });
      dependencies.ui.retiring.on(() => signIn.setup.forget());
      return { ...provider, signIn, repairs, browser, terminal: this.terminal };
    });
    this.handlers = this.createHandlers();
  }

  signInFlowOf(providerId: string): SignInFlow {
    return (this.providers.find(({ config }) => config.vendor.id === providerId) as ProviderFlows).signIn;
  }

  /**
   * Runs a command. Any extension can run a command and read its result, so a handler's own result, such as a session,
   * is discarded.
   */
  async run(name: string, given: unknown): Promise<string | AccountDescription[] | undefined> {
    const { ui } = this.dependencies;
    const argument = isRecord(given) ? given : {};
    // An invalid argument, a refresh of a named session and describeAccounts all come from a program, so their errors
    // are thrown to the caller.
    const selection = await Selection.from(this.providers, ui, argument);
    if (name === 'applixure.refresh' && (selection.session || argument.rejectedToken !== undefined)) {
      await this.refreshQuietly(selection, argument.rejectedToken);
      return undefined;
    }
    if (name === 'applixure.describeAccounts')
      return (await Promise.all(selection.candidates.map(describeAccounts))).flat();
    try {
      if (name === 'applixure.checkConnection') return await checkSelected(selection);
      if (SIGNS_IN_OR_FORGETS.test(name)) await requireStorage(this.dependencies);
      if (name === 'applixure.addAccount') return (await addAccount(selection)).account.id;
      await this.handlers[name]?.(selection, argument);
    } catch (error) {
      ui.showFailure(error, { providerId: selection.provider?.config.vendor.id });
    }
    return undefined;
  }

  private createHandlers(): Record<string, Handler> {
    const { providers, terminal, installer, dependencies } = this;
    const signIns = providers.map((own): [string, Handler] => [
      `${own.config.vendor.section}.signIn`,
      async (selection, { asPerson }) => {
        selection.provider ??= own;
        const { provider, account, session } = selection;
        if (!account) return provider.signIn.signIn({ entryName: (await selection.pickServer('Sign in')).entryName });
        return asPerson
          ? provider.signIn.signInAsPerson(account)
          : provider.signIn.signInAgain(account, session?.requested);
      },
    ]);
    return {
      ...Object.fromEntries(signIns),
      async 'applixure.signInWithApiKey'(selection) {
        const { provider, entryName } = await selection.pickServer(
          'Sign in with an API key',
          ({ apiKeyHelp }) => !!apiKeyHelp,
        );
        const { account, session } = selection;
        const { signIn } = provider;
        await (account?.isKey
          ? signIn.withNewSecret(account, session?.requested)
          : signIn.signInWithKey({ entryName }));
      },
      async 'applixure.setClientSecret'(selection) {
        const { provider, entryName } = await selection.pickServer(
          'Set client secret',
          (_vendor, server) => !!server?.clientId,
        );
        await provider.repairs.setClientSecret(provider.config.named(entryName));
      },
      'applixure.trustAddresses': (selection) => this.trustSelected(selection),
      async 'applixure.chooseScopes'(selection) {
        const { provider, account, session } = await selection.pickSession('Choose scopes');
        await provider.signIn.withOtherScopes(account, session);
      },
      async 'applixure.refresh'(selection) {
        const { provider, session } = await selection.pickSession('Refresh token');
        await refresh(provider, session);
      },
      async 'applixure.copyAccessToken'(selection) {
        const { provider, session } = await selection.pickSession('Copy access token');
        await copyToken(provider, session);
      },
      async 'applixure.signOut'(selection) {
        const { provider, account } = await selection.pickAccount('Sign out');
        await signOut(provider, account);
      },
      async 'applixure.renameAccount'(selection) {
        const { provider, account } = await selection.pickAccount('Rename account');
        await rename(provider, account);
      },
      async 'applixure.allowTerminal'(selection) {
        const { provider, account } = await selection.pickAccount('Use in terminal', (each) => terminal.modeOf(each));
        await terminal.allow(provider, account);
      },
      'applixure.stopTerminal': ({ account, candidates }) =>
        terminal.stop(
          candidates.map(({ config }) => config.vendor.id),
          account,
        ),
      'applixure.installCommand': () => installer.install(),
      'applixure.forgetAll': () => this.forgetAll(),
      'applixure.pasteCallback': () => dependencies.browser.paste(),
      'applixure.continueSignIn': (_selection, { action }) => dependencies.browser.run(action),
      'applixure.manageAccounts': (selection) =>
        showAccountList(selection.candidates, dependencies, () => addAccount(selection)),
      'applixure.configure': (selection) =>
        selection.provider?.signIn.configure(selection.serverName) ??
        setUpAny(
          providers.map(({ signIn }) => signIn),
          dependencies.editor,
        ),
    };
  }

  private async trustSelected(selection: Selection<ProviderFlows>): Promise<void> {
    const { ui } = this.dependencies;
    await this.dependencies.store.load();
    const all = selection.candidates.flatMap((provider) =>
      untrustedIn(provider).map((each) => ({ ...each, provider, label: each.server.name })),
    );
    const chosen = await ui.pickIfSeveral(
      TRUST_ADDRESSES,
      'Which server?',
      all.filter(({ provider, server }) =>
        provider.config.all.some((entry) => entry.id === server.id && selection.includes(entry)),
      ),
    );
    if (chosen) await askForTrust(chosen.provider, chosen.server);
    else ui.notify('info', 'All addresses in your settings are already trusted.', { 'Open Settings': ui.openSettings });
  }

  private async refreshQuietly({ provider, session }: Selection<ProviderFlows>, rejectedToken: unknown): Promise<void> {
    if (!provider || !session || (rejectedToken !== undefined && typeof rejectedToken !== 'string')) {
      throw new Failure('input', "Pass the session's accessToken as rejectedToken, and its id as sessionId.");
    }
    await this.consumerRefresh.refresh(provider, session, rejectedToken);
  }

  private async forgetAll(): Promise<void> {
    const { store, terminals, ui, editor } = this.dependencies;
    const detail =
      'This signs out every account, and deletes every API key and client secret, for every server. It also removes the installed "applixure" command. Your settings stay.';
    if (!(await ui.confirm('Forget all accounts and secrets?', detail, 'Forget All'))) return;
    ui.retireButtons();
    const signOuts = this.providers.map(({ signOut }) => signOut);
    try {
      await SignOut.forgetAll(store, signOuts);
      await terminals.update();
    } finally {
      await this.installer.remove();
    }
    if (!store.unsavedProblem) editor.showSuccess('Deleted all accounts and secrets');
  }
}

async function addAccount(selection: Selection<ProviderFlows>): Promise<Session> {
  const { provider, entryName } = await selection.pickServer('Add an account');
  return provider.signIn.addAccount(entryName);
}

async function checkSelected(selection: Selection<ProviderFlows>): Promise<string> {
  const { provider, entryName } = await selection.pickServer('Check connection');
  const { account } = selection;
  return reportConnection(provider, entryName, () =>
    account ? provider.accounts.serverOf(account) : provider.config.named(entryName),
  );
}
