// The editor that the end-to-end files share: starting one takes longer than most tests.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { cache } from '../../scripts/lib/paths.ts';
import { dialects } from './sandbox/dialects.ts';
import { startSandbox } from './sandbox/index.ts';
import { startEditor } from './editor.ts';
import { assertNoLeaks, markersOf } from './leaks.ts';
import { sleep } from './until.ts';

export const READ = ['feedback-report:read'];
/** A label is never used twice, so its number depends on the tests before. */
export const UNNAMED = /^Applixure account( \d+)?$/;
export const LINK = 'code-oss://aas-tools.applixure-auth/callback';

export const shared = {
  editor: undefined,
  win: undefined,
  sandboxes: {},
  /** Every token, code, verifier and secret that a sandbox has seen or made. */
  markers: new Set(),
  /** Every notification, dialog and box message that has been on screen. */
  shown: new Set(),
};

export function collectMarkers(sandbox) {
  for (const marker of markersOf(sandbox)) shared.markers.add(marker);
}

async function start() {
  for (const vendor of Object.keys(dialects)) shared.sandboxes[vendor] = await startSandbox(vendor);
  const { settings } = shared.sandboxes.applixure;
  shared.editor = await startEditor({ settings, helpers: ['driver', 'example'], flags: ['--log', 'trace'] });
  await shared.editor.context.exposeFunction('noteShown', (text) => shared.shown.add(text));
  await shared.editor.context.addInitScript(`setInterval(() => {
    const places = '.notification-toast, .monaco-dialog-box, .quick-input-message, .quick-input-list, .statusbar';
    for (const place of document.querySelectorAll(places)) if (place.noted !== place.innerHTML) noteShown(place.noted = place.innerHTML);
  }, 50)`);
  shared.win = await shared.editor.open();
}

/** Back to signed out, with only Applixure set up. */
async function reset() {
  const { win, editor, sandboxes } = shared;
  for (const page of editor.context.pages()) if (page !== win.page) await Promise.race([page.close(), sleep(3000)]);
  for (let open = 0; open < 2; open++) await win.page.keyboard.press('Escape');
  for (const cancel of await win.toasts.getByRole('button', { name: 'Cancel' }).all()) await cancel.click();
  for (const sandbox of Object.values(sandboxes)) sandbox.intercept = () => false;
  await Promise.all([win.clearNotifications(), win.forgetAll()]);
  await win.run(async (vscode, usual) => {
    const { configuration } = vscode.extensions.getExtension('aas-tools.applixure-auth').packageJSON.contributes;
    for (const name of configuration.flatMap(({ properties }) => Object.keys(properties))) {
      const settings = vscode.workspace.getConfiguration();
      if (settings.inspect(name).globalValue !== usual[name]) await settings.update(name, usual[name], true);
    }
    // Signing out can show one more.
    await vscode.commands.executeCommand('notifications.clearAll');
  }, sandboxes.applixure.settings);
  for (const sandbox of Object.values(sandboxes)) {
    collectMarkers(sandbox);
    sandbox.reset();
  }
}

export async function recoverFromFailure({ state, title }, win) {
  if (state !== 'failed' || !win) return;
  mkdirSync(join(cache, 'failures'), { recursive: true });
  await win.page.screenshot({ path: join(cache, 'failures', `${title.replace(/\W+/g, '-').slice(0, 60)}.png`) });
  // A call that is still waiting would block the provider's queue.
  await win.load();
}

/** Gives the enclosing suite the shared editor, and hands it over before each test. */
export function useEditor(receive) {
  before(async () => shared.editor ?? (await start()));
  beforeEach(() => receive({ ...shared, ...shared.sandboxes }));
  afterEach(async function () {
    await recoverFromFailure(this.currentTest, shared.win);
    await reset();
  });
}

after('no secret has leaked from any test', async () => {
  try {
    if (shared.win) await assertNoLeaks(shared);
  } finally {
    await Promise.all([shared.editor?.stop(), ...Object.values(shared.sandboxes).map((sandbox) => sandbox.stop())]);
  }
});
