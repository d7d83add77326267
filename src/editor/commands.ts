import * as vscode from 'vscode';
import { Failure } from '../base/failure.ts';
import type { Network } from '../oauth/http.ts';
import type { Session } from '../sessions/session.ts';
import type { ProviderServices } from '../sign-in/services.ts';
import { copyToken, forgetAll, refresh, signOut } from './accounts/account-actions.ts';
import type { AccountList } from './accounts/account-list.ts';
import { showRefreshFailure } from './accounts/notices.ts';
import { Selection } from './accounts/selection.ts';
import type { TerminalUse } from './accounts/terminal-use.ts';
import type { Browser } from './sign-in/browser.ts';
import { reportConnection } from './sign-in/connection-report.ts';
import { askClientSecret } from './sign-in/questions.ts';
import { storeClientSecret } from './sign-in/repairs.ts';
import type { SignInFlow } from './sign-in/sign-in-flow.ts';
import { showLog } from './ui/log.ts';
import { showFailure, showSuccess } from './ui/notifications.ts';

interface Parts {
  providers: readonly ProviderServices[];
  signInFlow: SignInFlow;
  browser: Browser;
  accountList: AccountList;
  terminal: TerminalUse;
  network: Network;
  extensionUri: vscode.Uri;
}

/** Any extension can run a command and read its result, so a handler cannot be typed to return a session. */
type Handler = (selection: Selection, argument: unknown) => Promise<string | void> | void;

async function welcome(signIn: Promise<Session>): Promise<void> {
  showSuccess(`Signed in as ${(await signIn).account.label}`);
}

async function setClientSecret(selection: Selection): Promise<void> {
  const provider = await selection.pickProvider('Set client secret', ({ config }) => !!config.current?.clientId);
  const { server } = provider.config;
  if (!server.clientId) {
    throw new Failure(
      'settings',
      `A client secret belongs to one ${server.vendor.clientIdName}. Set ${server.section}.clientId first.`,
    );
  }
  const secret = await askClientSecret(
    { title: `Set client secret for ${server.name}` },
    'Leave it empty to remove the stored one.',
  );
  const failing = provider.tokens.failing().filter(({ session }) => !session.keySecret);
  await storeClientSecret(provider, server, secret);
  showSuccess(secret ? 'Stored the client secret' : 'Removed the client secret');
  const stillFailing = await provider.tokens.retry(failing);
  if (stillFailing) showRefreshFailure(provider, stillFailing);
}

export function registerCommands({
  providers,
  signInFlow,
  browser,
  accountList,
  terminal,
  network,
  extensionUri,
}: Parts): vscode.Disposable[] {
  const handlers: Record<string, Handler> = {
    async 'applixure.signInWithApiKey'(selection) {
      const provider = await selection.pickProvider('Sign in with an API key', ({ vendor }) => !!vendor.apiKeyHelp);
      const { session } = selection;
      await welcome(
        session?.keySecret ? signInFlow.signInAgain(provider, session) : signInFlow.signInWithKey({ provider }),
      );
    },
    'applixure.setClientSecret': setClientSecret,
    'applixure.refresh': async (selection) => refresh(await selection.pickRow('Refresh token', 'session')),
    'applixure.signOut': async (selection) => signOut(await selection.pickRow('Sign out', 'account')),
    'applixure.copyAccessToken': async (selection) =>
      copyToken(await selection.pickRow('Copy access token', 'session')),
    'applixure.allowTerminal': async (selection) =>
      terminal.allow(await selection.pickRow('Use in terminal', 'account')),
    'applixure.stopTerminal': ({ candidates }) => terminal.stop(candidates),
    'applixure.forgetAll': () => forgetAll(providers, () => terminal.stopEverywhere()),
    'applixure.pasteCallback': () => browser.paste(),
    'applixure.continueSignIn': (_selection, action) => browser.run(action),
    'applixure.manageAccounts': (selection) =>
      accountList.show(selection.candidates, async () => {
        const provider = await selection.pickProvider('Add an account');
        await welcome(signInFlow.signIn({ provider, anotherAccount: provider.sessions.visible.length > 0 }, true));
      }),
    'applixure.configure': ({ provider }) => welcome(signInFlow.setUp({ provider })),
    'applixure.checkConnection': async (selection) =>
      reportConnection(await selection.pickProvider('Check connection'), network),
    'applixure.showLog': showLog,
    'applixure.openManual': async () => {
      await vscode.commands.executeCommand(
        'markdown.showPreview',
        vscode.Uri.joinPath(extensionUri, 'docs', 'README.md'),
      );
    },
  };
  for (const own of providers) {
    handlers[`${own.vendor.section}.signIn`] = (selection) => {
      const provider = (selection.provider ??= own);
      return welcome(
        selection.session ? signInFlow.signInAgain(provider, selection.session) : signInFlow.signIn({ provider }),
      );
    };
  }

  return Object.entries(handlers).map(([name, handler]) =>
    vscode.commands.registerCommand(name, async (argument: unknown) => {
      // A wrong argument, and a refresh that names its session, come from a program. It gets the rejection.
      const selection = await Selection.from(providers, argument);
      if (name === 'applixure.refresh' && selection.session)
        return void (await selection.provider?.tokens.refresh(selection.session));
      try {
        return await handler(selection, argument);
      } catch (error) {
        return showFailure(error, { providerId: selection.provider?.vendor.id });
      }
    }),
  );
}
