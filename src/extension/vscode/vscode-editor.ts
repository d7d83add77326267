import * as vscode from 'vscode';
import { plainText } from '../../core/base/text.ts';
import type { Editor } from '../ui/editor.ts';
import { activity, ask, pick, pickScopes, showList } from './prompts.ts';
import { promptsWhenSignedOut } from './settings.ts';

const SHOW_MESSAGE = {
  info: 'showInformationMessage',
  warning: 'showWarningMessage',
  error: 'showErrorMessage',
} as const;

/** Implements the `Editor` interface with VS Code's API. */
export function vscodeEditor({ extension, extensionUri }: vscode.ExtensionContext): Editor {
  const web = vscode.env.uiKind === vscode.UIKind.Web;
  // VS Code reports portable mode from version 1.110 on.
  const portable = (vscode.env as { isAppPortable?: boolean }).isAppPortable;
  return {
    host: { uriScheme: vscode.env.uriScheme, web, remote: web || !!vscode.env.remoteName, portable },
    about() {
      const { version } = extension.packageJSON as { version: string };
      return `Applixure Account ${version}, VS Code ${vscode.version} (${web ? 'browser' : 'desktop'}, ${process.platform})`;
    },
    promptsWhenSignedOut,
    ask,
    pick,
    pickScopes,
    showList,
    choose: async (question, detail, buttons) =>
      vscode.window.showWarningMessage(plainText(question), { modal: true, detail }, ...buttons),
    showMessage: (level, text, buttons) => vscode.window[SHOW_MESSAGE[level]](text, ...buttons),
    showSuccess: (text) => vscode.window.setStatusBarMessage(`$(check) ${text}`, 4_000),
    showProgress: async (title, cancel, work) =>
      vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title, cancellable: true },
        (progress, token) => {
          token.onCancellationRequested(cancel);
          return work((message) => progress.report({ message }));
        },
      ),
    async showText(content) {
      // The report is opened as Markdown, because VS Code then wraps its long lines.
      await vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ content, language: 'markdown' }));
    },
    copy: (text) => vscode.env.clipboard.writeText(text),
    // The URL is passed as a string, because a Uri object would corrupt its query. A false result can mean that the
    // user chose "Copy", so it is not a failure.
    openInBrowser(url) {
      activity.fire();
      return vscode.env.openExternal(url as unknown as vscode.Uri);
    },
    async callbackPage() {
      const page = await vscode.workspace.fs.readFile(vscode.Uri.joinPath(extensionUri, 'media', 'callback.html'));
      return new TextDecoder().decode(page);
    },
    runCommand: (name, argument) => vscode.commands.executeCommand(name, argument),
  };
}
