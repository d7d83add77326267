// The entry point of the `applixure-client` package. It runs inside the author's extension, so VS Code asks for the
// user's consent before it gets any token.
import * as vscode from 'vscode';
import type { AccountDescription } from '../core/accounts/description.ts';
import { systemClock } from '../core/base/clock.ts';
import { silentLog } from '../core/base/log.ts';
import { editorNetwork } from '../core/http/editor-network.ts';
import type { Host } from './host.ts';
import { ClientAccounts } from './accounts.ts';
import { responses } from './call.ts';
import type { AccountRef, PickOptions, RequestOptions } from './options.ts';
import { leadToAccount } from './pick-account.ts';

export { ApplixureError, type ApplixureErrorCode } from './error.ts';
export type { AccountRef, PickOptions, RequestOptions } from './options.ts';

export type Account = AccountDescription;

let accounts: ClientAccounts | undefined;
let changed: vscode.EventEmitter<void> | undefined;

function vscodeHost(): Host {
  const { fetch, proxy } = editorNetwork(() => vscode.workspace.getConfiguration('http'));
  return {
    executeCommand: (name, argument) => vscode.commands.executeCommand(name, argument),
    getCommands: () => vscode.commands.getCommands(true),
    getSession: (providerId, scopes, options) => vscode.authentication.getSession(providerId, scopes, options),
    onDidChangeSessions: (listener) =>
      vscode.authentication.onDidChangeSessions(({ provider }) => listener(provider.id)),
    showQuickPick: (rows, placeHolder) => vscode.window.showQuickPick(rows, { placeHolder }),
    network: { fetch, proxy, clock: systemClock, log: silentLog },
  };
}

/** The state is created at its first use, so that importing the package does nothing. */
function sharedAccounts(): ClientAccounts {
  if (accounts) return accounts;
  accounts = new ClientAccounts(vscodeHost());
  accounts.changed.on(() => changed?.fire());
  return accounts;
}

/**
 * Lists every account, including those that this extension may not use yet. It shows no prompt and sends no request.
 */
export function listAccounts(options: { providerId?: string } = {}): Promise<Account[]> {
  return sharedAccounts().describe(options.providerId);
}

/**
 * A `vscode.Event` that fires when the list of accounts changes, when this extension is allowed an account that it was
 * denied before, and when an outage of a token endpoint ends. It does not fire for a new token.
 */
export function onDidChangeAccounts(
  listener: (event: void) => unknown,
  thisArgs?: unknown,
  disposables?: { dispose(): unknown }[],
): { dispose(): unknown } {
  // Load the list now, because a change can only be detected by comparing with an earlier list.
  sharedAccounts()
    .all()
    .catch(() => undefined);
  changed ??= new vscode.EventEmitter();
  return changed.event(listener, thisArgs, disposables);
}

/**
 * Leads the user to one account that this extension may use, with a sign-in and consent where needed. If there is only
 * one account, it is taken without a question unless `alwaysAsk` is set. Resolves with undefined if the user cancels.
 */
export function pickAccount(options: PickOptions = {}): Promise<Account | undefined> {
  return leadToAccount(sharedAccounts(), options);
}

/**
 * Makes one API call as the given account, and never as another. `target` is `NAME/path`, or a full URL under one of
 * the account's `apis`. A rejected token is replaced and a failed read is retried where that helps, but a write that
 * may have arrived is never retried. The promise resolves for any HTTP status, after the whole body has been received.
 */
export async function request(account: AccountRef, target: string, options: RequestOptions = {}): Promise<Response> {
  const { value } = await responses(sharedAccounts(), account, target, options, false).next();
  return value as Response;
}

/** Yields each page of a list. Rejects with `incomplete` at an HTTP error, or where the pages show that items are missing. */
export function pages(
  account: AccountRef,
  target: string,
  options: RequestOptions = {},
): AsyncIterableIterator<Response> {
  return responses(sharedAccounts(), account, target, options, true);
}
