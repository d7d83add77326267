import * as vscode from 'vscode';
import { Failure } from '../base/failure.ts';
import { isRecord } from '../base/text.ts';
import type { ServerRecords } from '../sessions/server-records.ts';
import type { Session } from '../sessions/session.ts';
import { showAccountList } from './accounts/account-list.ts';
import { type Selectable, Selection } from './accounts/selection.ts';
import type { SessionActions } from './accounts/session-actions.ts';
import type { SessionItems } from './accounts/session-items.ts';
import type { Browser } from './sign-in/browser.ts';
import type { ConnectionReport } from './sign-in/connection-report.ts';
import type { Repairs } from './sign-in/repairs.ts';
import { setUpAny, type SignInFlow } from './sign-in/sign-in-flow.ts';
import type { Installer } from './terminal/installer.ts';
import type { TerminalUse } from './terminal/terminal-use.ts';
import { showLog } from './ui/log.ts';
import { confirm, showFailure, showSuccess } from './ui/notifications.ts';

/** What the commands can do with one provider. */
export interface Features extends Selectable {
  servers: ServerRecords;
  signIn: SignInFlow;
  repairs: Repairs;
  actions: SessionActions;
  items: SessionItems;
  connection: ConnectionReport;
}

/** Any extension can run a command and read its result, so a handler cannot be typed to return a session. */
type Handler = (selection: Selection<Features>, argument: unknown) => Promise<string | void> | void;

async function withoutResult(signIn: Promise<Session>): Promise<void> {
  await signIn;
}

/** A handler for a command that acts on one session, or on its account. */
function onSession(
  title: string,
  per: 'session' | 'account',
  act: (provider: Features, session: Session) => Promise<void>,
): Handler {
  return async (selection) => {
    const { provider, session } = await selection.pickRow(title, per);
    await act(provider, session);
  };
}

function rejectedToken({ session }: Selection<Features>, argument: unknown): string | undefined {
  const token = isRecord(argument) ? argument.rejectedToken : undefined;
  if (token === undefined || (session && typeof token === 'string')) return token;
  throw new Failure('input', "Give rejectedToken as the session's accessToken, together with its id as sessionId.");
}

export class Commands {
  private readonly handlers: Record<string, Handler>;

  constructor(
    private readonly providers: readonly Features[],
    private readonly terminal: TerminalUse,
    installer: Installer,
    browser: Browser,
    extensionUri: vscode.Uri,
  ) {
    this.handlers = {
      async 'applixure.signInWithApiKey'(selection) {
        const { signIn } = await selection.pickProvider('Sign in with an API key', ({ vendor }) => !!vendor.apiKeyHelp);
        await withoutResult(
          selection.session?.keySecret ? signIn.withNewSecret(selection.session) : signIn.signInWithKey(),
        );
      },
      async 'applixure.setClientSecret'(selection) {
        const { repairs } = await selection.pickProvider('Set client secret', ({ current }) => !!current?.clientId);
        await repairs.setClientSecret();
      },
      'applixure.chooseScopes': onSession('Choose scopes', 'session', ({ signIn }, session) =>
        withoutResult(signIn.withOtherScopes(session)),
      ),
      'applixure.refresh': onSession('Refresh token', 'session', ({ actions }, session) => actions.refresh(session)),
      'applixure.signOut': onSession('Sign out', 'account', ({ actions }, session) => actions.signOut(session)),
      'applixure.renameAccount': onSession('Rename account', 'account', ({ actions }, { account }) =>
        actions.rename(account),
      ),
      'applixure.copyAccessToken': onSession('Copy access token', 'session', ({ actions }, session) =>
        actions.copyToken(session),
      ),
      'applixure.allowTerminal': onSession('Use in terminal', 'account', (provider, session) =>
        terminal.allow(provider, session),
      ),
      'applixure.stopTerminal': ({ session, candidates }) =>
        session
          ? terminal.stopAccount(session.account)
          : terminal.stopProviders(candidates.map(({ config }) => config.vendor.id)),
      'applixure.installCommand': () => installer.install(),
      'applixure.forgetAll': () => this.forgetAll(),
      'applixure.pasteCallback': () => browser.paste(),
      'applixure.continueSignIn': (_selection, action) => browser.run(action),
      'applixure.manageAccounts': (selection) =>
        showAccountList(
          selection.candidates.map(({ items }) => items),
          async () => withoutResult((await selection.pickProvider('Add an account')).signIn.addAccount()),
        ),
      'applixure.configure': ({ provider }) =>
        withoutResult(provider?.signIn.setUp({}) ?? setUpAny(providers.map(({ signIn }) => signIn))),
      'applixure.checkConnection': async (selection) =>
        (await selection.pickProvider('Check connection')).connection.check(),
      'applixure.showLog': showLog,
      async 'applixure.openManual'() {
        await vscode.commands.executeCommand(
          'markdown.showPreview',
          vscode.Uri.joinPath(extensionUri, 'docs', 'README.md'),
        );
      },
    };
    for (const own of providers) {
      this.handlers[`${own.config.vendor.section}.signIn`] = (selection) => {
        selection.provider ??= own;
        const { signIn } = selection.provider;
        return withoutResult(selection.session ? signIn.signInAgain(selection.session) : signIn.signIn({}));
      };
    }
  }

  featuresOf(providerId: string): Features {
    return this.providers.find(({ config }) => config.vendor.id === providerId) as Features;
  }

  async run(name: string, argument: unknown): Promise<string | void> {
    // A wrong argument, and a refresh that names its session, come from a program. It gets the rejection.
    const selection = await Selection.from(this.providers, argument);
    if (name === 'applixure.refresh') {
      const rejected = rejectedToken(selection, argument);
      if (selection.session) return selection.provider?.actions.refreshQuietly(selection.session, rejected);
    }
    try {
      return await this.handlers[name]?.(selection, argument);
    } catch (error) {
      return showFailure(error, { providerId: selection.provider?.config.vendor.id });
    }
  }

  private async forgetAll(): Promise<void> {
    const detail =
      'This signs out every account, and deletes every API key and client secret, for every server. It also removes the installed "applixure" command. Your settings stay.';
    if (!(await confirm('Forget all accounts and secrets?', detail, 'Forget All'))) return;
    for (const { signIn } of this.providers) signIn.setup.forget();
    // One failure must not keep the other secrets from being deleted.
    const results = await Promise.allSettled([
      this.terminal.forgetAll(),
      ...this.providers.map(({ actions }) => actions.forgetAll()),
    ]);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    showSuccess('Deleted all accounts and secrets');
  }
}
