import * as vscode from 'vscode';
import type { Clock } from '../../base/clock.ts';
import { Emitter } from '../../base/emitter.ts';
import { cancelled, Failure } from '../../base/failure.ts';
import type { Server } from '../../servers/server.ts';
import { Attempt, type Authorization } from '../../sign-in/attempt.ts';
import { type Callback, parseCallback, parseDecodedQuery } from '../../sign-in/callback.ts';
import { type Redirect, redirectFor } from '../../sign-in/redirect.ts';
import type { Relay } from '../../sign-in/relay.ts';
import { showFailure } from '../ui/notifications.ts';
import { ask } from '../ui/prompts.ts';
import { host } from '../ui/settings.ts';

const PASTE = '[paste it here](command:applixure.pasteCallback)';

function guidance({ route }: Redirect): string {
  if (route === 'paste') return `Continue in your browser, then copy the address at which it ends and ${PASTE}.`;
  if (route === 'listener' && host().remote) {
    return `Continue in your browser. If it ends on a page that cannot be reached, copy that page's address and ${PASTE}.`;
  }
  return `Continue in your browser. If nothing happens afterwards, copy its address and ${PASTE}.`;
}

/** The window's one trip to the browser, and the routes back that go through the editor: links and pasting. */
export class Browser implements vscode.UriHandler, vscode.Disposable {
  readonly changed = new Emitter();
  waiting?: Attempt;

  constructor(
    private readonly clock: Clock,
    private readonly relay: Relay,
    private readonly extensionUri: vscode.Uri,
  ) {}

  async authorize(server: Server, scopes: readonly string[]): Promise<Authorization> {
    const attempt = new Attempt(server, redirectFor(server, host()), scopes);
    // A new sign-in takes over from a forgotten one, and needs its port.
    this.waiting?.fail(cancelled());
    this.setWaiting(attempt);
    const open = (url: string) => {
      // A Uri would have its query damaged; a string passes unchanged. False can mean "Copy", so the wait goes on.
      vscode.env.openExternal(url as unknown as vscode.Uri).then(undefined, () => {
        attempt.fail(
          new Failure('callback', 'The editor could not open a browser. Set a default browser, then sign in again.'),
        );
      });
    };
    const title = `Signing in to ${server.vendor.label}`;
    try {
      const page = await vscode.workspace.fs.readFile(vscode.Uri.joinPath(this.extensionUri, 'media', 'callback.html'));
      return await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title, cancellable: true },
        (progress, token) => {
          progress.report({ message: guidance(attempt.redirect) });
          token.onCancellationRequested(() => attempt.fail(cancelled()));
          return attempt.run(this.clock, this.relay, new TextDecoder().decode(page), open);
        },
      );
    } finally {
      if (this.waiting === attempt) this.setWaiting(undefined);
    }
  }

  async handleUri(uri: vscode.Uri): Promise<void> {
    try {
      await this.deliver(parseDecodedQuery(uri.query));
    } catch (error) {
      showFailure(error);
    }
  }

  async paste(): Promise<void> {
    const parse = (text: string) => {
      const callback = parseCallback(text);
      if (this.waiting?.owns(callback) !== false) return callback;
      throw new Failure('callback', 'That address is from another sign-in. Use the newest browser tab.');
    };
    const prompt = "Paste the whole address from the browser's address bar, even if the page shows an error.";
    await this.deliver(await ask({ title: 'Finish signing in' }, { prompt, placeholder: '…?code=…&state=…', parse }));
  }

  dispose(): void {
    this.waiting?.fail(cancelled());
  }

  private async deliver(callback: Callback): Promise<void> {
    if (this.waiting?.offer(callback) || (await this.relay.send(callback))) return;
    throw new Failure('callback', 'No sign-in is waiting for that link. Use the newest browser tab, or sign in again.');
  }

  private setWaiting(attempt: Attempt | undefined): void {
    this.waiting = attempt;
    this.changed.fire();
  }
}
