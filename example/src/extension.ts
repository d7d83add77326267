// A tree with a root for each account. The `devices` path is made up: only the sandbox has it.
import * as vscode from 'vscode';
import type { Account } from './http.ts';
import { callApi, listAccounts, sessionOf } from './sign-in.ts';

interface Device {
  id: number;
  name: string;
}

type Row = vscode.TreeItem & { account?: Account };

function action(label: string, icon: string, command: string, ...args: unknown[]): Row {
  return { label, iconPath: new vscode.ThemeIcon(icon), command: { command, title: label, arguments: args } };
}

async function accountRows(): Promise<Row[]> {
  const accounts = (await listAccounts()).filter(({ providerId }) => providerId === 'applixure');
  return accounts.map((account) => ({
    account,
    id: account.id,
    label: account.label,
    description: new URL(account.serverUrl).host,
    collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
  }));
}

async function deviceRows(account: Account): Promise<Row[]> {
  if (!account.inUse) return [action('Its server is not in the settings', 'warning', 'applixure.manageAccounts')];
  const reply = await callApi(account, 'GET', 'devices');
  if (!reply)
    return [action(account.state === 'ended' ? 'Sign in again' : 'Allow access', 'sign-in', 'devices.signIn', account)];
  if (reply.status !== 200) throw new Error(`The API answered ${reply.status}.`);
  const devices = JSON.parse(reply.text) as Device[];
  return devices.map((device) => action(device.name, 'device-desktop', 'devices.rename', account, device));
}

async function rename(account: Account, device: Device): Promise<void> {
  const name = await vscode.window.showInputBox({
    prompt: `A new name for this device of ${account.label}.`,
    value: device.name,
  });
  if (!name) return;
  const reply = await callApi(account, 'PATCH', `devices/${device.id}`, { name });
  if (reply?.status !== 200) throw new Error(`The device was not renamed (${reply?.status ?? 'not signed in'}).`);
}

async function signIn(account?: Account): Promise<void> {
  await (account
    ? sessionOf(account, true)
    : vscode.authentication.getSession('applixure', [], { createIfNone: true }));
}

async function listForModel(customer: string): Promise<vscode.LanguageModelToolResult> {
  const account = (await listAccounts()).find(({ label, inUse }) => inUse && label === customer);
  const reply = account && (await callApi(account, 'GET', 'devices'));
  const answer = reply?.text ?? `Ask the user to sign in as ${customer}, and to allow Example Devices.`;
  return new vscode.LanguageModelToolResult([new vscode.LanguageModelTextPart(answer)]);
}

export function activate({ subscriptions }: vscode.ExtensionContext): void {
  const changed = new vscode.EventEmitter<void>();
  const reload = () => changed.fire();
  const errorRows = (error: Error) => [action(error.message, 'error', 'devices.reload')];
  subscriptions.push(
    vscode.window.registerTreeDataProvider<Row>('devices', {
      onDidChangeTreeData: changed.event,
      getTreeItem: (row) => row,
      getChildren: (row) => (row?.account ? deviceRows(row.account) : accountRows()).catch(errorRows),
    }),
    vscode.authentication.onDidChangeSessions(({ provider }) => provider.id === 'applixure' && reload()),
    vscode.commands.registerCommand('devices.reload', reload),
    vscode.commands.registerCommand('devices.signIn', (account?: Account) => signIn(account).finally(reload)),
    vscode.commands.registerCommand('devices.rename', (account: Account, device: Device) =>
      rename(account, device).finally(reload),
    ),
    vscode.lm.registerTool<{ customer: string }>('list_devices', {
      invoke: ({ input }) => listForModel(input.customer),
    }),
  );
}
