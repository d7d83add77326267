import type { Clock } from '../../core/base/clock.ts';
import { Emitter } from '../../core/base/emitter.ts';
import { cancelled, Failure } from '../../core/base/failure.ts';
import { parseObject } from '../../core/base/text.ts';
import type { Folder } from '../../core/store/folder.ts';
import type { Authorization } from '../../core/tokens/session-creator.ts';
import type { WaitingSignIn } from '../accounts/status.ts';
import type { Editor } from '../ui/editor.ts';
import { CHANGE_SETUP, type Ui } from '../ui/ui.ts';
import type { Attempt } from './attempt.ts';
import { errorText, parseCallback, parseLink, type Callback } from './callback.ts';
import { Relay } from './relay.ts';

export interface BrowserOptions {
  useLocalhost: () => Promise<void>;
  /** Ends the attempt and returns to the guided setup. */
  changeSetup: () => void;
  /** Called when the user cancels, perhaps because the browser shows an error. */
  cancel: () => void;
}

/**
 * This file holds only a provider id and a time. The PKCE verifier is never stored, so a sign-in cannot continue after
 * a reload.
 */
const INTERRUPTED_FILE = 'sign-in.interrupted';
const INTERRUPTED_FOR_MS = 5 * 60_000;

const OPEN = 'Open Sign-in Page Again';
const COPY = 'Copy Sign-in Link';
const PASTE = 'Paste Callback Address';
const NO_PROMPT = 'Open Without Forcing a Login';
const LOCALHOST = 'Use Localhost Redirect';

const HELP = 'Help';
/** A sign-in that is still waiting after this long may be stuck. */
const HELP_AFTER_MS = 10_000;

/** Describes when each of the alternatives helps. */
const WHEN_TO_USE = {
  [OPEN]: 'If no page opened, or you closed it.',
  [COPY]: 'To use another browser, or a private window.',
  [PASTE]: 'If your login ends on a page that cannot be reached.',
  [LOCALHOST]: 'If nothing happens after your login.',
  [NO_PROMPT]: 'If the server rejects the request for a new login.',
  [CHANGE_SETUP]: 'If the page shows an error.',
};

function link(text: string, action: string): string {
  return `[${text}](command:applixure.continueSignIn?${encodeURIComponent(JSON.stringify([{ action }]))})`;
}

/**
 * Returns the text of the waiting notification. The rarely needed alternatives are behind one link, which appears when
 * `mayBeStuck` is true.
 */
function guidance({ redirect, options: { logInAs } }: Attempt, mayBeStuck: boolean): string {
  const start = `Continue in your browser${logInAs ? `, and log in as ${logInAs}` : ''}.`;
  const help = link('see what else to try', HELP);
  if (redirect.route !== 'paste') return mayBeStuck ? `${start} If that does not work, ${help}.` : start;
  return `${start} Then copy the browser's address and ${link('paste it here', PASTE)}${mayBeStuck ? `, or ${help}` : ''}.`;
}

/**
 * Manages the window's single pending browser sign-in, and the two ways in which VS Code receives its callback: a link
 * or a pasted URL.
 */
export class Browser {
  readonly changed = new Emitter();
  private pending?: BrowserOptions & { attempt: Attempt };

  private readonly relay: Relay;

  constructor(private readonly dependencies: { editor: Editor; ui: Ui; folder: Folder; clock: Clock }) {
    this.relay = new Relay(dependencies.folder, dependencies.clock);
  }

  /** Returns the sign-in that is waiting for its callback, with the actions that the user can take. */
  get waiting(): WaitingSignIn | undefined {
    if (!this.pending) return undefined;
    const { attempt, useLocalhost, changeSetup, cancel } = this.pending;
    const { editor } = this.dependencies;
    const copy = async () => {
      await editor.copy(attempt.url);
      editor.showSuccess('Copied the sign-in link');
    };
    const actions = {
      ...(attempt.redirect.route === 'link' ? { [LOCALHOST]: useLocalhost } : { [PASTE]: () => this.paste() }),
      [OPEN]: () => attempt.open(),
      [COPY]: copy,
      ...(attempt.forceLogin && { [NO_PROMPT]: () => attempt.open(false) }),
      [CHANGE_SETUP]: changeSetup,
      'Cancel Sign-in': cancel,
    };
    return { label: attempt.server.vendor.label, actions, details: WHEN_TO_USE };
  }

  /** The redirect URI at which the waiting sign-in listens, if it does. */
  get listeningAt(): string | undefined {
    const redirect = this.pending?.attempt.redirect;
    return redirect?.route === 'listener' ? redirect.uri : undefined;
  }

  async authorize(attempt: Attempt, options: BrowserOptions): Promise<Authorization> {
    const { editor, ui, clock } = this.dependencies;
    // A new sign-in replaces a forgotten one, because it needs the same port.
    this.abandon();
    this.pending = { ...options, attempt };
    this.changed.fire();
    attempt.warnings.on(({ message }) => {
      const titles = [attempt.redirect.route === 'paste' ? PASTE : OPEN, CHANGE_SETUP];
      ui.notify('warning', message, Object.fromEntries(titles.map((title) => [title, () => this.run(title)])));
    });
    const offerLink = () =>
      ui.notify('warning', 'VS Code could not open a browser. Copy the sign-in link into one.', {
        [COPY]: () => this.run(COPY),
      });
    let cancelHelp: (() => void) | undefined;
    try {
      const page = await editor.callbackPage();
      return await editor.showProgress(`Signing in to ${attempt.server.vendor.label}`, options.cancel, (report) => {
        attempt.opening.on((url) => {
          report(guidance(attempt, !!cancelHelp));
          cancelHelp ??= clock.after(HELP_AFTER_MS, () => report(guidance(attempt, true)));
          editor.openInBrowser(url).then(undefined, offerLink);
        });
        return attempt.run(clock, this.relay, page);
      });
    } finally {
      cancelHelp?.();
      if (this.pending?.attempt === attempt) this.pending = undefined;
      this.changed.fire();
    }
  }

  /** Runs one of the pending sign-in's actions. */
  async run(title: unknown): Promise<void> {
    const { waiting } = this;
    if (!waiting) throw new Failure('callback', 'That sign-in is no longer waiting.', 'Sign in again.');
    if (title === HELP) {
      const { ui } = this.dependencies;
      return ui.runOneOf(`Signing in to ${waiting.label}`, waiting.actions, waiting.details);
    }
    const action = Object.entries(waiting.actions).find(([each]) => each === title)?.[1];
    await action?.();
  }

  async handleUri(uri: { path: string; query: string }): Promise<void> {
    try {
      await this.deliver(parseLink(uri));
    } catch (error) {
      this.dependencies.ui.showFailure(error);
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
    const question = { prompt, placeholder: '…?code=…&state=…', parse };
    await this.deliver(await this.dependencies.editor.ask({ title: 'Finish signing in' }, question));
  }

  /** Ends the pending sign-in without showing a message. */
  abandon(): void {
    this.pending?.attempt.fail(cancelled());
  }

  /** Records that a sign-in was interrupted. Call this when the window closes or reloads. */
  async noteInterruption(): Promise<void> {
    const { folder, clock } = this.dependencies;
    const providerId = this.pending?.attempt.server.vendor.id;
    if (!providerId) return;
    const note = JSON.stringify({ version: 1, providerId, at: clock.wall() });
    await folder.write(INTERRUPTED_FILE, note).catch(() => undefined);
  }

  /**
   * Tells the user about an interrupted sign-in, so that they know why logging in has no effect. The next window to
   * start calls this.
   */
  async reportInterruption(): Promise<void> {
    const { folder, clock, ui } = this.dependencies;
    const text = await folder.read(INTERRUPTED_FILE).catch(() => undefined);
    const { version, providerId, at } = parseObject(text ?? '') ?? {};
    if (version !== 1) return;
    await folder.remove(INTERRUPTED_FILE).catch(() => undefined);
    if (clock.wall() - Number(at) > INTERRUPTED_FOR_MS) return;
    const message = 'Your sign-in ended when the window reloaded or closed, so its browser tab no longer works.';
    ui.notify('warning', message, { 'Sign In Again': ui.command('applixure.signIn', { providerId }) });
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
