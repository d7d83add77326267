import { createInterface } from 'node:readline';
import { retry, sleep, until } from './until.ts';

/** For a step inside a loop that tries again, which must fail before the loop's own time is up. */
const BRIEFLY = { timeout: 3000 };
/** VS Code shows at most three notifications in this time, and puts any more in its notification centre unseen. */
const TOAST_LIMIT_MS = 850;
/** Some parts of the editor start after the extensions, such as its question before it opens another site. */
const HAS_STARTED = `performance.getEntriesByName('code/didCreateWorkbenchContributions/3').length > 0`;
/** Runs in the page, and keeps the time of its last notification. */
export const NOTE_TOASTS = `new MutationObserver((changes) => {
  const isToast = (node) => node.matches?.('.notification-toast-container, .notifications-toasts');
  if (changes.some(({ addedNodes }) => [...addedNodes].some(isToast))) window.lastToastAt = Date.now();
}).observe(document, { childList: true, subtree: true })`;

/** Repeats `attend` until `answer` settles, and gives the answer. For prompts that the editor shows only sometimes. */
async function meanwhile(answer, attend) {
  let settled = false;
  answer.finally(() => (settled = true)).catch(() => {});
  await until(() => attend().then(() => settled));
  return answer;
}

/** One editor window: VS Code's own controls, and what a second extension (test/fixtures/driver) does. */
export class Workbench {
  /** Every error and command result that another extension has been given. */
  static said = [];
  #calls = new Map();
  #count = 0;

  constructor(page, nextDriver) {
    Object.assign(this, { page, nextDriver });
    this.box = page.locator('.quick-input-widget');
    this.rows = this.box.locator('.quick-input-list .monaco-list-row');
    this.toasts = page.locator('.notification-toast');
    this.status = page.locator('[id="aas-tools.applixure-auth.applixure.status"]');
    this.accountsButton = page.locator('.activitybar .action-item', {
      has: page.locator('.codicon-accounts-view-bar-icon'),
    });
    this.badge = this.accountsButton.locator('.badge-content');
  }

  async load(url = this.page.url()) {
    await this.page.goto(url);
    await this.#connect();
  }

  reload() {
    return this.restartBy((vscode) => vscode.commands.executeCommand('workbench.action.reloadWindow'));
  }

  /** Runs a function after which the editor starts its extensions again. */
  async restartBy(source, ...args) {
    this.run(source, ...args);
    await this.#connect();
  }

  async #connect() {
    this.socket = await this.nextDriver();
    if (!this.socket) return this.status.waitFor({ timeout: 60_000 });
    const lines = createInterface({ input: this.socket }).on('error', () => {});
    lines.on('line', (line) => {
      const { id, value, error } = JSON.parse(line);
      const { resolve, reject, told } = this.#calls.get(id);
      if (error || told) Workbench.said.push(JSON.stringify(error ?? value ?? ''));
      if (error) reject(Object.assign(new Error(error.message), error));
      else resolve(value);
    });
    await this.run((vscode) => vscode.extensions.getExtension('aas-tools.applixure-auth').activate());
    await until(() => this.page.evaluate(HAS_STARTED));
  }

  /** Runs a function in the driver extension. It gets `vscode`, then `args`, and can use nothing else from the test. */
  run(source, ...args) {
    const id = this.#count++;
    const told = String(source).includes('executeCommand');
    this.socket.write(`${JSON.stringify({ id, source: String(source), args })}\n`);
    const answer = new Promise((resolve, reject) => this.#calls.set(id, { resolve, reject, told }));
    // Tests often click through a flow before they await its result.
    answer.catch(() => {});
    return answer;
  }

  command(...args) {
    return this.run((vscode, ...rest) => vscode.commands.executeCommand(...rest), ...args);
  }

  getSession(providerId, scopes = [], options = { silent: true }) {
    return this.run((vscode, ...rest) => vscode.authentication.getSession(...rest), providerId, scopes, options);
  }

  /** Asks as a consumer, and agrees to whatever the editor wants to know until the answer comes. */
  consent(providerId, scopes = [], options = {}) {
    return meanwhile(this.getSession(providerId, scopes, { createIfNone: true, ...options }), async () => {
      if (await this.page.getByRole('button', { name: 'Allow', exact: true }).isVisible())
        await this.dialog('Allow', BRIEFLY);
      else if (await this.row('Sign in to another account').isVisible()) await this.rows.first().click(BRIEFLY);
    });
  }

  accounts(providerId = 'applixure') {
    return this.run((vscode, id) => vscode.authentication.getAccounts(id), providerId);
  }

  async labels(providerId) {
    return (await this.accounts(providerId)).map(({ label }) => label);
  }

  /** A null value removes the setting. */
  configure(settings) {
    return this.run(async (vscode, values) => {
      for (const [name, value] of Object.entries(values))
        await vscode.workspace.getConfiguration().update(name, value ?? undefined, true);
    }, settings);
  }

  /** What a paste gives. The browser has granted the page no clipboard permission, as for a new user. */
  async clipboard() {
    const tab = await this.page.context().newPage();
    await tab.setContent('<textarea></textarea>');
    await tab.locator('textarea').press('ControlOrMeta+v');
    return tab
      .locator('textarea')
      .inputValue()
      .finally(() => tab.close().then(() => this.page.bringToFront()));
  }

  /** Opens the palette with this text typed. */
  async search(text) {
    await this.page.bringToFront();
    await retry(async () => {
      await this.page.keyboard.press('F1');
      await this.box.locator('input[type=text]').fill(`>${text}`, BRIEFLY);
    });
  }

  async palette(title) {
    await retry(async () => {
      await this.search(title);
      await this.row(title).first().waitFor(BRIEFLY);
    });
    await this.choose(title);
  }

  /** The editor reuses rows, which keep hidden text from earlier lists. */
  row(text, options = {}) {
    return this.rows.filter({ has: this.page.getByText(text, options).filter({ visible: true }) });
  }

  choose(text, options = {}) {
    return this.row(text, options).first().click();
  }

  /** The input box whose prompt has this text, once it shows. */
  async field(prompt) {
    await this.box.locator('.quick-input-message', { hasText: prompt }).waitFor();
    return this.box.locator('.quick-input-box input');
  }

  async answer(prompt, value = undefined) {
    const input = await this.field(prompt);
    if (value !== undefined) await input.fill(value);
    await input.press('Enter');
  }

  /** Presses a button of a modal dialog. */
  async dialog(button, options = {}) {
    await this.page.bringToFront();
    await this.page.locator('.monaco-dialog-box').getByRole('button', { name: button, exact: true }).click(options);
  }

  /** Waits for a modal dialog with this text, and cancels it. */
  async dismissDialog(text) {
    await this.page.locator('.monaco-dialog-box').filter({ hasText: text }).waitFor();
    await this.dialog('Cancel');
  }

  async toast(text) {
    const toast = this.toasts.filter({ hasText: text }).first();
    await toast.waitFor();
    return toast;
  }

  /** Takes a moment to read it, so that the notifications which the button causes show too. */
  async press(toastText, button) {
    const toast = await this.toast(toastText);
    // A pointer that rests on the status bar opens a tooltip over the buttons.
    await this.page.mouse.move(0, 0);
    await this.outlastToastLimit();
    await toast.getByRole('button', { name: button, exact: true }).click();
  }

  /** Opens the modal behind a notification's More button, and presses a button there. */
  async pressInMore(toastText, button) {
    await this.press(toastText, 'More…');
    await this.dialog(button);
  }

  /** Afterwards the next notifications show, however fast the test goes on. */
  async clearNotifications() {
    await this.command('notifications.clearAll');
    await this.outlastToastLimit();
  }

  async outlastToastLimit() {
    await sleep(Math.max(0, (await this.page.evaluate('window.lastToastAt ?? 0')) + TOAST_LIMIT_MS - Date.now()));
  }

  statusReads(text) {
    return this.status.filter({ hasText: text }).waitFor();
  }

  /** The editor redraws the Accounts button when a session changes, and a click at that moment is lost. */
  async openMenu() {
    await this.page.bringToFront();
    const items = this.page.locator('.monaco-menu .action-menu-item');
    await until(async () => {
      if (!(await items.first().isVisible())) await this.accountsButton.click(BRIEFLY);
      await items.first().waitFor(BRIEFLY);
      // The editor ignores clicks in a menu's first moments.
      await sleep(200);
      return items.first().isVisible();
    });
    return items;
  }

  async #closeMenu() {
    const menu = this.page.locator('.monaco-menu').first();
    await until(async () => {
      if (await menu.isVisible()) await this.page.keyboard.press('Escape');
      return menu.isHidden();
    });
  }

  /** The rows of the Accounts menu that are this extension's. */
  async menu() {
    const rows = await until(async () => {
      const texts = await (await this.openMenu()).locator('.action-label').allTextContents();
      return texts.length > 0 && texts;
    });
    await this.#closeMenu();
    return rows.filter((row) => /Applixure|Axway|AtHoc/.test(row));
  }

  /** An open menu is never updated, so it is opened again until it has the row. */
  async clickMenu(...path) {
    await retry(async () => {
      await this.#closeMenu();
      const items = await this.openMenu();
      for (const text of path) {
        await items.filter({ hasText: text }).last().hover(BRIEFLY);
        await sleep(400);
        await items.filter({ hasText: text }).last().click(BRIEFLY);
      }
      await items.first().waitFor({ state: 'hidden', ...BRIEFLY });
    });
  }

  badgeShows(shown) {
    return until(async () => (await this.badge.isVisible()) === shown);
  }

  /** Delivers a link as the desktop does. */
  openLink(link) {
    const opened = this.run(
      (vscode, uri) => vscode.commands.executeCommand('vscode.open', vscode.Uri.parse(uri)),
      link,
    );
    return meanwhile(opened, async () => {
      if (await this.page.locator('.monaco-dialog-box', { hasText: 'open this URI' }).isVisible())
        await this.dialog('Open', BRIEFLY);
    });
  }
}
