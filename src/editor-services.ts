// Builds what a user starts: sign-ins, lists and the other commands. It is loaded for the first of them.
import type * as vscode from 'vscode';
import type { HiddenAccounts } from './editor/accounts/hidden-accounts.ts';
import { SessionActions } from './editor/accounts/session-actions.ts';
import { SessionItems } from './editor/accounts/session-items.ts';
import { Commands } from './editor/commands.ts';
import type { MenuEntry } from './editor/provider/menu-entry.ts';
import type { Browser } from './editor/sign-in/browser.ts';
import { ConnectionReport } from './editor/sign-in/connection-report.ts';
import { Repairs } from './editor/sign-in/repairs.ts';
import { Setup } from './editor/sign-in/setup.ts';
import { SignInFlow } from './editor/sign-in/sign-in-flow.ts';
import { SignInMethods } from './editor/sign-in/sign-in-methods.ts';
import { Installer } from './editor/terminal/installer.ts';
import { TerminalUse } from './editor/terminal/terminal-use.ts';
import type { WindowCommand } from './editor/terminal/window-command.ts';
import type { Network } from './http/network.ts';
import type { Services } from './services.ts';
import type { Vault } from './storage/vault.ts';
import type { TerminalPermission } from './terminal/permission.ts';

/** What exists from the start. */
interface Running {
  context: vscode.ExtensionContext;
  providers: readonly (Services & { menuEntry: MenuEntry; hiddenAccounts: HiddenAccounts })[];
  vault: Vault;
  network: Network;
  browser: Browser;
  permission: TerminalPermission;
  windowCommand: WindowCommand;
}

export function createEditorServices({
  context,
  providers,
  vault,
  network,
  browser,
  permission,
  windowCommand,
}: Running): Commands {
  const installer = new Installer(() => windowCommand.service(), vault);
  const terminal = new TerminalUse(context, permission, windowCommand, installer);
  const allServers = () => providers.flatMap(({ sessions }) => sessions.servers());

  const features = providers.map(
    ({ config, servers, sessions, tokens, clients, accounts, creator, menuEntry, hiddenAccounts }) => {
      const repairs = new Repairs(config, sessions, clients, tokens, network);
      const methods = new SignInMethods(config, creator, repairs, browser, allServers, (...args) =>
        signIn.changeSetUp(...args),
      );
      const setup = new Setup(config, servers, repairs);
      const signIn: SignInFlow = new SignInFlow(config, sessions, tokens, setup, methods, repairs, (work) =>
        menuEntry.pauseDuring(work),
      );
      sessions.forgotten.on(() => {
        browser.abandon();
        setup.forget();
      });
      const actions = new SessionActions(config, sessions, tokens, accounts, hiddenAccounts);
      const items = new SessionItems(
        config,
        servers,
        sessions,
        accounts,
        tokens,
        actions,
        terminal,
        (ended) => signIn.signIn(ended),
        network.clock,
      );
      return {
        config,
        servers,
        sessions,
        signIn,
        repairs,
        actions,
        items,
        connection: new ConnectionReport(config, clients, tokens, repairs, network),
      };
    },
  );
  return new Commands(features, terminal, installer, browser, context.extensionUri);
}
