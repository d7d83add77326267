// Identifies this window's workspace for the terminal permission and the command.
import { hostname } from 'node:os';
import * as vscode from 'vscode';
import { digest, randomId } from '../../core/base/crypto.ts';

const WINDOW_ID = 'terminalWindowId';

function idOf(uri: vscode.Uri, { extension }: vscode.ExtensionContext): string {
  // The host name is included, because remote hosts share their secrets and can have folders with the same path.
  return digest(uri.toString(), extension.extensionKind === vscode.ExtensionKind.Workspace ? hostname() : '');
}

/** Returns an id that stays the same after a reload and differs between workspaces. */
export function workspaceId(context: vscode.ExtensionContext): string {
  const uri = vscode.workspace.workspaceFile ?? vscode.workspace.workspaceFolders?.[0]?.uri;
  if (uri) return idOf(uri, context);
  const { workspaceState } = context;
  if (!workspaceState.get(WINDOW_ID)) void workspaceState.update(WINDOW_ID, randomId());
  return digest(workspaceState.get(WINDOW_ID));
}

/** Returns the id that each of the workspace's folders would have if it were opened alone. */
export function folderIds(context: vscode.ExtensionContext): string[] {
  return (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => idOf(uri, context));
}

export function describeWorkspace(): { workspace: string; folders: string[] } {
  const { workspaceFolders = [], name = 'A window with no folder' } = vscode.workspace;
  return { workspace: name, folders: workspaceFolders.flatMap(({ uri }) => (uri.scheme === 'file' ? uri.fsPath : [])) };
}

/** Returns true if the terminals run on a remote machine while this extension runs on the user's computer. */
export function terminalsAreElsewhere({ extension }: vscode.ExtensionContext): boolean {
  return !!vscode.env.remoteName && extension.extensionKind === vscode.ExtensionKind.UI;
}
