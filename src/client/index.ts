// The package `applixure-client`. It runs in the author's extension, so VS Code's consent holds for every token.
import type { AccountDescription } from '../core/accounts/description.ts';
import { accounts, describeAccounts } from './accounts.ts';
import { replies } from './call.ts';
import type { AccountRef, RequestOptions } from './options.ts';
import { leadToAccount } from './pick-account.ts';

export { ApplixureError, type ApplixureErrorCode } from './error.ts';
export type { AccountRef, RequestOptions } from './options.ts';

export type Account = AccountDescription;

/** Every account, also those that this extension may not use yet. It shows nothing and sends nothing. */
export function listAccounts(options: { providerId?: string } = {}): Promise<Account[]> {
  return describeAccounts(options.providerId);
}

/**
 * A `vscode.Event`. It fires when the list of accounts changes, when this extension is allowed an account that it was
 * refused, and when an outage of a token endpoint ends. A new token does not fire it.
 */
export function onDidChangeAccounts(
  listener: (event: void) => unknown,
  thisArgs?: unknown,
  disposables?: { dispose(): unknown }[],
): { dispose(): unknown } {
  // A change shows only beside the list from before it.
  accounts()
    .all()
    .catch(() => undefined);
  return accounts().changed.event(listener, thisArgs, disposables);
}

/** Leads the user to one account that this extension may use, with a sign-in and consent where needed. Undefined if they cancel. */
export function pickAccount(
  options: { providerId?: string; scopes?: readonly string[] } = {},
): Promise<Account | undefined> {
  return leadToAccount(options.providerId, options.scopes ?? []);
}

/**
 * One call as that account, and never as another. `target` is `NAME/path`, or a whole address under one of its `apis`.
 * A refused token is replaced, a read is tried again where that helps, and a write that may have arrived never is.
 * It resolves for any status, with the whole body received.
 */
export async function request(account: AccountRef, target: string, options: RequestOptions = {}): Promise<Response> {
  const { value } = await replies(account, target, options, false).next();
  return value as Response;
}

/** Each page of a list. It rejects with `incomplete` wherever the list could be short, also after a page that is an HTTP error. */
export function pages(
  account: AccountRef,
  target: string,
  options: RequestOptions = {},
): AsyncIterableIterator<Response> {
  return replies(account, target, options, true);
}
