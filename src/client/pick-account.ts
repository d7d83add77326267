// Leads the user to one account that the calling extension may use.
import type { AccountDescription } from '../core/accounts/description.ts';
import { ADD_ACCOUNT, type ClientAccounts } from './accounts.ts';
import { ApplixureError } from './error.ts';
import type { PickOptions } from './options.ts';

/** Resolves with the id of the account that the user picks or signs in to, or with undefined if they cancel. */
async function chooseId(
  accounts: ClientAccounts,
  { providerId, scopes = [], alwaysAsk }: PickOptions,
): Promise<string | undefined> {
  const usable = (await accounts.describe(providerId)).filter(({ inUse }) => inUse);
  if (!usable.length) return (await accounts.askForSession(providerId ?? 'applixure', scopes))?.account.id;
  if (usable.length === 1 && !alwaysAsk) return usable[0]?.id;

  const rows = usable.map(({ id, label, server, serverUrl, state }) => ({
    id,
    label,
    description: server ?? serverUrl,
    detail: state === 'ended' ? 'Its session has ended, so you will sign in again.' : undefined,
  }));
  const another = { id: undefined, label: '$(add) Another account…' };
  const picked = await accounts.host.showQuickPick([...rows, another], 'Which account should be used?');
  return picked === another
    ? accounts.host.executeCommand<string | undefined>(ADD_ACCOUNT, { providerId })
    : picked?.id;
}

export async function leadToAccount(
  accounts: ClientAccounts,
  options: PickOptions,
): Promise<AccountDescription | undefined> {
  const id = await chooseId(accounts, options);
  const chosen = (await accounts.describe(options.providerId)).find((account) => account.id === id);
  if (!chosen) return undefined;
  try {
    await accounts.sessionOf(chosen, options.scopes ?? [], true);
  } catch (error) {
    if (error instanceof ApplixureError && error.code !== 'unreachable') return undefined;
    throw error;
  }
  accounts.forget();
  return accounts.find(chosen);
}
