import * as vscode from 'vscode';
import { asFailure, Failure, isFailure } from '../base/failure.ts';
import type { Session } from '../sessions/session.ts';
import type { Sessions } from '../sessions/sessions.ts';
import { copyToken, refresh, signOut } from './accounts/account-actions.ts';
import { showAccountList } from './accounts/account-list.ts';
import type { Browser } from './sign-in/browser.ts';
import { Selection } from './accounts/selection.ts';
import { reportConnection } from './sign-in/connection-report.ts';
import type { OutputLog } from './ui/log.ts';
import { say, showFailure } from './ui/notifications.ts';
import { askClientSecret } from './sign-in/questions.ts';
import type { SignInFlow } from './sign-in/sign-in-flow.ts';

interface Parts {
  all: readonly Sessions[];
  signInFlow: SignInFlow;
  browser: Browser;
  log: OutputLog;
}

/** Any extension can run a command and read its result, so a handler cannot be typed to return a session. */
type Handler = (choice: Selection) => Promise<string | void> | void;

async function welcome(signIn: Promise<Session>): Promise<void> {
  say(`Signed in as ${(await signIn).account.label}`);
}

async function setClientSecret(choice: Selection): Promise<void> {
  const title = 'Set client secret';
  const sessions = await choice.provider(
    title,
    ({ configured }) => !(configured instanceof Failure) && !!configured.clientId,
  );
  const { server } = sessions;
  if (!server.clientId) {
    throw new Failure(
      'settings',
      `A client secret belongs to one ${server.vendor.clientIdName}. Set ${server.section}.clientId first.`,
    );
  }
  const secret = await askClientSecret(
    { title: `${title} for ${server.name}` },
    'Leave it empty to remove the stored one.',
  );
  if (!(await sessions.clients.setSecret(server, secret))) {
    throw new Failure(
      'storage',
      "The editor's secret storage failed. Unlock the keyring before you close this window.",
    );
  }
  sessions.refresher.forgetTroubles();
  say(secret ? 'Stored the client secret' : 'Removed the client secret');
}

export function registerCommands({ all, signInFlow, browser, log }: Parts): vscode.Disposable[] {
  const handlers: Record<string, Handler> = {
    async 'applixure.signInWithApiKey'(choice) {
      const sessions = await choice.provider('Sign in with an API key', ({ vendor }) => !!vendor.apiKeyHelp);
      await welcome(choice.named?.keySecret ? signInFlow.again(sessions, choice.named) : signInFlow.withKey(sessions));
    },
    'applixure.setClientSecret': setClientSecret,
    'applixure.refresh': async (choice) => refresh(await choice.row('Refresh token', 'session')),
    'applixure.signOut': async (choice) => signOut(await choice.row('Sign out', 'account')),
    'applixure.copyAccessToken': async (choice) => copyToken(await choice.row('Copy access token', 'session')),
    'applixure.pasteCallback': () => browser.paste(),
    'applixure.manageAccounts': (choice) =>
      showAccountList(choice.sessions ? [choice.sessions] : all, async () =>
        welcome(signInFlow.usual(await choice.provider('Add an account'), [], undefined, true)),
      ),
    'applixure.configure': ({ sessions }) => welcome(signInFlow.guided({ sessions })),
    'applixure.checkConnection': async (choice) => reportConnection(await choice.provider('Check connection')),
    'applixure.showLog': () => log.show(),
  };
  for (const own of all) {
    handlers[`${own.vendor.section}.signIn`] = (choice) => {
      const sessions = (choice.sessions ??= own);
      return welcome(choice.named ? signInFlow.again(sessions, choice.named) : signInFlow.usual(sessions));
    };
  }

  return Object.entries(handlers).map(([name, handler]) =>
    vscode.commands.registerCommand(name, async (argument: unknown) => {
      // A wrong argument, and a refresh that names its session, come from a program: it gets the rejection, the user nothing.
      const choice = await Selection.from(all, argument);
      if (name === 'applixure.refresh' && choice.named) return choice.sessions?.refresh(choice.named);
      try {
        return await handler(choice);
      } catch (error) {
        if (!isFailure(error, 'cancelled')) log.warn(asFailure(error).message);
        return showFailure(error, choice.sessions?.vendor.id);
      }
    }),
  );
}
