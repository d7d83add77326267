// An example tree view with one root item for each account. The `devices` path is invented and exists only in the
// sandbox.
import {
  type Account,
  ApplixureError,
  listAccounts,
  onDidChangeAccounts,
  pages,
  pickAccount,
  request,
} from 'applixure-client';
import * as vscode from 'vscode';

interface Device {
  id: number;
  name: string;
}

type Row = vscode.TreeItem & { account?: Account };

function action(label: string, icon: string, command: string, ...args: unknown[]): Row {
  return { label, iconPath: new vscode.ThemeIcon(icon), command: { command, title: label, arguments: args } };
}

async function accountRows(): Promise<Row[]> {
  const accounts = await listAccounts({ providerId: 'applixure' });
  return accounts.map((account) => ({
    account,
    id: account.id,
    label: account.label,
    description: account.server,
    collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
  }));
}

async function devicesOf(account: Account, interactive = false): Promise<Device[]> {
  const devices: Device[] = [];
  for await (const page of pages(account, 'workflow/devices', { interactive }))
    devices.push(...((await page.json()) as Device[]));
  return devices;
}

/** A narrow view cuts a row off, so its label says what to do and the reason follows. */
function remedyRow(error: Error, account?: Account): Row {
  const row = (...args: Parameters<typeof action>) => ({
    ...action(...args),
    description: error.message,
    tooltip: error.message,
  });
  const code = error instanceof ApplixureError ? error.code : undefined;
  const openSettings = ['workbench.action.openSettings', 'applixure'] as const;
  if (account && !account.inUse) return row('Restore its server', 'gear', ...openSettings);
  if (account && code === 'ended') return row('Sign in again', 'sign-in', 'devices.signIn', account);
  if (account && code === 'not-allowed') return row('Allow access', 'sign-in', 'devices.signIn', account);
  if (code !== 'unknown-api') return row('Try again', 'refresh', 'devices.reload');
  if (account?.apisProblem) return row('Trust or correct its API', 'shield', 'applixure.trustAddresses');
  return row('Add its API to the settings', 'gear', ...openSettings);
}

async function deviceRows(account: Account): Promise<Row[]> {
  try {
    const devices = await devicesOf(account);
    return devices.map((device) => action(device.name, 'device-desktop', 'devices.rename', account, device));
  } catch (error) {
    return [remedyRow(error as Error, account)];
  }
}

async function rename(account: Account, device: Device): Promise<void> {
  const prompt = `A new name for this device of ${account.label}.`;
  const name = await vscode.window.showInputBox({ prompt, value: device.name });
  if (!name) return;
  const response = await request(account, `workflow/devices/${device.id}`, { method: 'PATCH', json: { name } });
  if (!response.ok) throw new Error(`The device was not renamed (${response.status}).`);
}

/** VS Code always collapses a view that an extension adds to the Explorer, so it is opened once. */
async function revealOnce(state: vscode.Memento): Promise<void> {
  if (state.get('wasRevealed')) return;
  await state.update('wasRevealed', true);
  await vscode.commands.executeCommand('devices.focus', { preserveFocus: true });
}

export function activate({ subscriptions, globalState }: vscode.ExtensionContext): void {
  const changed = new vscode.EventEmitter<void>();
  const reload = () => changed.fire();
  const errorRows = (error: Error) => [remedyRow(error)];
  const signIn = (account?: Account) =>
    account ? devicesOf(account, true) : pickAccount({ providerId: 'applixure', alwaysAsk: true });
  subscriptions.push(
    vscode.window.registerTreeDataProvider<Row>('devices', {
      onDidChangeTreeData: changed.event,
      getTreeItem: (row) => row,
      getChildren: (row) => (row?.account ? deviceRows(row.account) : accountRows()).catch(errorRows),
    }),
    onDidChangeAccounts(reload),
    vscode.commands.registerCommand('devices.reload', reload),
    vscode.commands.registerCommand('devices.signIn', signIn),
    vscode.commands.registerCommand('devices.rename', (account: Account, device: Device) =>
      rename(account, device).finally(reload),
    ),
  );
  void revealOnce(globalState);
}
