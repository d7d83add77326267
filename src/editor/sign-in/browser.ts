import * as vscode from 'vscode';
import type { Clock } from '../../base/clock.ts';
import { Emitter } from '../../base/emitter.ts';
import { cancelled, Failure } from '../../base/failure.ts';
import type { Attempt, Authorization } from '../../sign-in/attempt.ts';
import { type Callback, errorText, parseCallback, parseLink } from '../../sign-in/callback.ts';
import type { Relay } from '../../sign-in/relay.ts';
import { notify, showFailure, showSuccess } from '../ui/notifications.ts';
import { ask } from '../ui/prompts.ts';
import { type Actions, CHANGE_SET_UP } from '../ui/remedies.ts';
import { host } from '../ui/settings.ts';
import { IdleTimer } from './idle-timer.ts';

export interface BrowserOptions {
  /** Called when the user seems to have forgotten the sign-in. It keeps waiting all the same. */
  onIdle?: () => void;
  useLocalhost: () => Promise<void>;
  /** Ends the attempt, and goes back into the set-up. */
  changeSetUp: () => void;
  /** The user gives up, perhaps because the browser shows an error. */
  cancel: () => void;
}

const OPEN = 'Open Sign-in Page Again';
const COPY = 'Copy Sign-in Link';
const PASTE = 'Paste Callback Address';
const NO_PROMPT = 'Open Without Forcing a Login';
const LOCALHOST = 'Use Localhost Redirect';

function link(text: string, action: string): string {
  return `[${text}](command:applixure.continueSignIn?${encodeURIComponent(JSON.stringify([action]))})`;
}

function guidance({ redirect: { route }, forceLogin }: Attempt): string {
  const paste = link('paste it here', PASTE);
  const afterLogin = {
    paste: `After your login, copy the browser's address and ${paste}.`,
    listener: host().remote
      ? `If your login ends on a page that cannot be reached, copy that page's address and ${paste}.`
      : `If nothing happens after your login, copy the browser's address and ${paste}.`,
    // After a redirect to vscode:// the address bar still shows the login page, so there is nothing to paste.
    link: `If nothing happens after your login, ${link('use a localhost redirect', LOCALHOST)}.`,
  };
  const orWithoutPrompt = forceLogin ? `${link('try without forcing a login', NO_PROMPT)} or ` : '';
  return [
    `Continue in your browser. No page there? ${link('Open it again', OPEN)} or ${link('copy the link', COPY)}.`,
    afterLogin[route],
    `If the page shows an error, ${orWithoutPrompt}${link('change the set-up', CHANGE_SET_UP)}.`,
  ].join(' ');
}

function openPage(attempt: Attempt, url: string): void {
  // A Uri would have its query damaged, while a string passes unchanged. False can mean "Copy", so the wait goes on.
  vscode.env.openExternal(url as unknown as vscode.Uri).then(undefined, () => {
    attempt.warnings.fire(new Failure('callback', 'VS Code could not open a browser. Copy the sign-in link into one.'));
  });
}

/** The window's one waiting browser sign-in, and the two ways in which VS Code gets its callback: a link, or a paste. */
export class Browser implements vscode.UriHandler, vscode.Disposable {
  readonly changed = new Emitter();
  private pending?: BrowserOptions & { attempt: Attempt; idle: IdleTimer };

  constructor(
    private readonly clock: Clock,
    private readonly relay: Relay,
    private readonly extensionUri: vscode.Uri,
  ) {}

  /** The sign-in that waits for its callback, and what the user can do about it. */
  get waiting(): { label: string; actions: Actions } | undefined {
    if (!this.pending) return undefined;
    const { attempt, useLocalhost, changeSetUp, cancel } = this.pending;
    const copy = async () => {
      await vscode.env.clipboard.writeText(attempt.url);
      showSuccess('Copied the sign-in link');
    };
    const actions = {
      ...(attempt.redirect.route === 'link' ? { [LOCALHOST]: useLocalhost } : { [PASTE]: () => this.paste() }),
      [OPEN]: () => attempt.open(),
      [COPY]: copy,
      ...(attempt.forceLogin && { [NO_PROMPT]: () => attempt.open(false) }),
      [CHANGE_SET_UP]: changeSetUp,
      'Cancel Sign-in': cancel,
    };
    return { label: attempt.server.vendor.label, actions };
  }

  async authorize(attempt: Attempt, options: BrowserOptions): Promise<Authorization> {
    const { onIdle, useLocalhost, cancel } = options;
    // A new sign-in takes over from a forgotten one, and needs its port.
    this.abandon();
    const idle = new IdleTimer(this.clock, onIdle);
    this.pending = { ...options, attempt, idle, useLocalhost: () => idle.pauseDuring(useLocalhost()) };
    this.changed.fire();
    attempt.warnings.on(({ message }) => {
      const first = attempt.redirect.route === 'paste' ? PASTE : OPEN;
      notify(
        'warning',
        message,
        Object.fromEntries([first, COPY, CHANGE_SET_UP].map((action) => [action, () => this.run(action)])),
      );
    });
    const title = `Signing in to ${attempt.server.vendor.label}`;
    try {
      const page = await vscode.workspace.fs.readFile(vscode.Uri.joinPath(this.extensionUri, 'media', 'callback.html'));
      return await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title, cancellable: true },
        (progress, token) => {
          token.onCancellationRequested(cancel);
          attempt.opening.on((url) => {
            idle.restart();
            progress.report({ message: guidance(attempt) });
            openPage(attempt, url);
          });
          return attempt.run(this.clock, this.relay, new TextDecoder().decode(page));
        },
      );
    } finally {
      idle.dispose();
      if (this.pending?.attempt === attempt) this.pending = undefined;
      this.changed.fire();
    }
  }

  /** Runs one of the waiting sign-in's actions. */
  async run(title: unknown): Promise<void> {
    const action = Object.entries(this.waiting?.actions ?? {}).find(([each]) => each === title)?.[1];
    if (!this.pending) throw new Failure('callback', 'That sign-in is no longer waiting. Sign in again.');
    this.pending.idle.restart();
    await action?.();
  }

  async handleUri(uri: vscode.Uri): Promise<void> {
    try {
      await this.deliver(parseLink(uri));
    } catch (error) {
      showFailure(error);
    }
  }

  async paste(): Promise<void> {
    const parse = (text: string) => {
      const callback = parseCallback(text);
      const problem = this.pending?.attempt.mismatch(callback);
      if (problem) throw problem;
      return callback;
    };
    const prompt = "Paste the whole address from the browser's address bar, even if the page shows an error.";
    const answer = ask({ title: 'Finish signing in' }, { prompt, placeholder: '…?code=…&state=…', parse });
    await this.deliver(await (this.pending?.idle.pauseDuring(answer) ?? answer));
  }

  /** Ends the waiting sign-in, with no message. */
  abandon(): void {
    this.pending?.attempt.fail(cancelled());
  }

  dispose(): void {
    this.abandon();
  }

  private async deliver(callback: Callback): Promise<void> {
    const outcome = this.pending?.attempt.offer(callback) ?? 'foreign';
    if (outcome !== 'foreign') return;
    const { state } = callback;
    const otherWindowTookIt = state && (await this.relay.send({ ...callback, state }));
    if (otherWindowTookIt) return;
    throw new Failure(
      'callback',
      state
        ? 'No sign-in is waiting for that link. Use the newest browser tab, or sign in again.'
        : `The browser came back with an error (${errorText(callback)}). Check your settings, then sign in again.`,
    );
  }
}
