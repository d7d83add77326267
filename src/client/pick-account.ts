import * as vscode from 'vscode';
import type { AccountDescription } from '../core/accounts/description.ts';
import { accounts, askForSession, describeAccounts } from './accounts.ts';
import { ApplixureError } from './error.ts';

/** The id of the account that the user signs in to, or undefined if they cancel. */
async function addAccount(providerId: string | undefined, before: AccountDescription[]): Promise<string | undefined> {
  await vscode.commands.executeCommand('applixure.signIn', { providerId });
  const isNew = ({ id }: AccountDescription) => !before.some((account) => account.id === id);
  return (await describeAccounts(providerId)).find(isNew)?.id;
}

async function chooseId(providerId: string | undefined, scopes: readonly string[]): Promise<string | undefined> {
  const all = await describeAccounts(providerId);
  const usable = all.filter(({ inUse }) => inUse);
  if (!usable.length) return (await askForSession(providerId ?? 'applixure', scopes))?.account.id;
  if (usable.length === 1) return usable[0]?.id;
  const rows = usable.map(({ id, label, server, serverUrl, state }) => ({
    id,
    label,
    description: server ?? serverUrl,
    detail: state === 'ended' ? 'Its session ended. You will sign in again.' : undefined,
  }));
  const another = { id: undefined, label: '$(add) Another account…' };
  const picked = await vscode.window.showQuickPick([...rows, another], {
    placeHolder: 'Which account should be used?',
  });
  return picked === another ? addAccount(providerId, all) : picked?.id;
}

export async function leadToAccount(
  providerId: string | undefined,
  scopes: readonly string[],
): Promise<AccountDescription | undefined> {
  const id = await chooseId(providerId, scopes);
  const chosen = (await describeAccounts(providerId)).find((account) => account.id === id);
  if (!chosen) return undefined;
  try {
    await accounts().sessionOf(chosen, scopes, true);
  } catch (error) {
    if (error instanceof ApplixureError && error.code !== 'unreachable') return undefined;
    throw error;
  }
  accounts().forget();
  return accounts().find(chosen);
}
