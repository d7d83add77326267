// The flows with no editor: what they show is kept here, for a test to read and answer.
import assert from 'node:assert/strict';
import { cancelled } from '../../../src/core/base/failure.ts';
import { statusView } from '../../../src/extension/accounts/status.ts';
import { Commands } from '../../../src/extension/commands.ts';
import { Flows } from '../../../src/extension/flows.ts';
import { Back } from '../../../src/extension/ui/editor.ts';

const has = (text, wanted) => (wanted instanceof RegExp ? wanted.test(text) : text.includes(wanted));
const textOf = ({ label, description = '', detail = '' }) => `${label} ${description} ${detail}`;

/** Every notification of every test is held to this. */
function assertBrief(text, buttons) {
  const visible = text.replace(/\]\(command:[^)]*\)/g, '').replace(/\([^()]*\)|"[^"]*"/g, '');
  assert.ok(visible.split(/[.?] /).length <= 2, `More than two sentences: ${text}`);
  assert.ok(visible.length <= 240, `Too long: ${text}`);
  assert.ok(buttons.length <= 3 && buttons.join('').length <= 48, `The buttons do not fit: ${buttons}`);
}

/** The extension ignores a notification that rejects, so a broken rule is thrown where Mocha hears of it. */
function failTestUnlessBrief(text, buttons) {
  queueMicrotask(() => assertBrief(text, buttons));
}

export class ScriptedEditor {
  host = { uriScheme: 'vscode', web: false, remote: false };
  /** The open input box or quick pick, and the open modal. */
  box = undefined;
  modal = undefined;
  toasts = [];
  successes = [];
  /** The sign-in pages that were opened and not yet used. */
  pages = [];
  clipboard = '';
  /** Every text that was on screen. */
  shown = [];
  /** Called whenever a box, modal or page opens. */
  onOpen = () => {};

  about = () => 'Applixure Account, with no editor';
  promptsWhenSignedOut = () => true;
  callbackPage = async () => '{{title}}';
  showSuccess = (text) => this.successes.push(text);
  showText = async (text) => void this.shown.push(text);
  copy = async (text) => void (this.clipboard = text);

  /** As in VS Code, a new box closes the one before it. */
  #open(frame, content, makeActions) {
    this.box?.escape();
    return new Promise((resolve, reject) => {
      const closing = (settle) => (value) => {
        if (this.box === box) this.box = undefined;
        settle(value);
      };
      const box = {
        ...frame,
        ...content,
        escape: () => closing(reject)(cancelled()),
        back: () => closing(reject)(new Back()),
      };
      this.box = Object.assign(box, makeActions(box, closing(resolve)));
      this.shown.push(JSON.stringify([frame.title, content.message, content.rows?.map(textOf)]));
      this.onOpen();
    });
  }

  ask(frame, { prompt, problem, value = '', password, typed, parse }) {
    return this.#open(frame, { message: problem ?? prompt, value, password }, (box, accept) => ({
      type(text) {
        Object.assign(box, { value: text, message: prompt });
        typed?.(text);
      },
      enter() {
        try {
          accept(parse(box.value));
        } catch (error) {
          box.message = error.message;
        }
      },
    }));
  }

  pick(frame, { placeholder, rows, selected = rows[0] }) {
    return this.#open(frame, { placeholder, rows, selected }, (_box, accept) => ({
      click: accept,
      enter: () => selected !== 'none' && accept(selected),
    }));
  }

  showList(frame, placeholder, rows) {
    return this.pick(frame, { placeholder, rows: rows() });
  }

  pickScopes(frame, { suggested, ticked, changed }) {
    const rows = [...new Set([...ticked, ...suggested])].map((label) => ({ label }));
    return this.#open(frame, { rows, ticked }, (box, accept) => ({
      click({ label }) {
        box.ticked = box.ticked.includes(label) ? box.ticked.filter((each) => each !== label) : [...box.ticked, label];
        changed?.(box.ticked);
      },
      enter: () => accept(box.ticked),
    }));
  }

  choose(question, detail, buttons) {
    return new Promise((resolve) => {
      const press = (button) => {
        assert.ok([...buttons, 'Cancel'].includes(button), `No ${button} among ${buttons}`);
        this.modal = undefined;
        resolve(button === 'Cancel' ? undefined : button);
      };
      this.modal = { text: `${question}\n${detail}`, buttons, press };
      this.shown.push(this.modal.text);
      this.onOpen();
    });
  }

  showMessage(level, text, buttons) {
    failTestUnlessBrief(text, buttons);
    return new Promise((resolve) => {
      const press = (button) => {
        assert.ok(buttons.includes(button), `No ${button} among ${buttons}`);
        this.toasts = this.toasts.filter((each) => each.press !== press);
        resolve(button);
      };
      // VS Code shows identical notifications as one.
      this.toasts = [...this.toasts.filter((each) => each.text !== text), { level, text, buttons, press }];
      this.shown.push(text);
    });
  }

  async showProgress(title, cancel, work) {
    const toast = { text: title, buttons: ['Cancel'], press: cancel };
    this.toasts.push(toast);
    try {
      return await work((text) => {
        toast.text = `${title}: ${text}`;
        failTestUnlessBrief(toast.text, toast.buttons);
        this.shown.push(toast.text);
      });
    } finally {
      this.toasts = this.toasts.filter((each) => each !== toast);
    }
  }

  async openInBrowser(url) {
    this.pages.push(url);
    this.onOpen();
  }

  toast(text) {
    return this.toasts.find((each) => has(each.text, text));
  }

  /** A row with exactly this label, or else the first that has this text. */
  row(text) {
    const rows = this.box?.rows?.filter(({ isHeading }) => !isHeading) ?? [];
    return rows.find(({ label }) => label === text) ?? rows.find((row) => has(textOf(row), text));
  }
}

/** The product's own flows, on a scripted editor. */
export function startFlows(providers, { folder, permission }) {
  const [{ store, network }] = providers;
  const editor = new ScriptedEditor();
  const files = { isInstalled: async () => true, uninstall: async () => {} };
  const terminals = {
    allowed: () => permission.allowed(),
    update: async () => {},
    service: async () => ({ files, presence: { forgetRecords: async () => {} } }),
    obstacle: () => undefined,
    shell: () => '/bin/bash',
  };
  const parts = { store, editor, permission, terminals };
  const flows = new Flows({ ...network, ...parts, providers, folder, whileSettingUp: (_id, work) => work() });
  // Simulated time would not wait for the commands' code to load.
  const commands = new Commands({ ...flows, ...parts });
  flows.commands = async () => commands;
  editor.runCommand = (name, argument) => commands.run(name, argument);
  const { ui, browser } = flows;
  const status = () => statusView(flows.providers, permission.allowed(), browser.waiting);
  return { editor, ui, browser, commands, providers: flows.providers, status };
}
