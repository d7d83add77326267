// A person at the product's own flows, with no editor. The steps have the names of those in window.ts.
import assert from 'node:assert/strict';
import { startFlows } from './simulation/editor.ts';

const LOOK_MS = 20;

export class ScriptedUser {
  /** `pass` lets time go by, real or simulated. After each step `settleMs` does, so that what the step started can end. */
  constructor(providers, { folder, permission, pass, settleMs, patienceMs }) {
    Object.assign(this, { permission, pass, settleMs, patienceMs }, startFlows(providers, { folder, permission }));
  }

  async see(find) {
    for (let waited = 0; ; waited += LOOK_MS) {
      const found = await find();
      if (found) return found;
      assert.ok(waited < this.patienceMs, `Never saw ${find}, but: ${this.editor.shown.slice(-3).join('\n')}`);
      await this.pass(LOOK_MS);
    }
  }

  async pause(ms = this.settleMs) {
    if (ms) await this.pass(ms);
  }

  command(name, argument = undefined) {
    const result = this.commands.run(name, argument);
    result.catch((error) => this.editor.shown.push(error.message));
    return result;
  }

  row(text) {
    return this.see(() => this.editor.row(text));
  }

  async choose(text) {
    const row = await this.row(text);
    this.editor.box.click(row);
    await this.pause();
  }

  /** The box whose prompt or placeholder has this text. */
  field(text) {
    return this.see(() => {
      const { box } = this.editor;
      return `${box?.message} ${box?.placeholder}`.includes(text) && box;
    });
  }

  async answer(prompt, value = undefined) {
    const box = await this.field(prompt);
    if (value !== undefined) box.type(value);
    box.enter();
    await this.pause();
  }

  enter() {
    return this.answer('');
  }

  /** Gives the modal's text. */
  async dialog(button) {
    const { text, press } = await this.see(() => this.editor.modal);
    press(button);
    await this.pause();
    return text;
  }

  toast(text) {
    return this.see(() => this.editor.toast(text));
  }

  /** Gives the notification's text. */
  async press(toastText, button) {
    const { text, press } = await this.toast(toastText);
    press(button);
    await this.pause();
    return text;
  }

  /** Opens the modal behind a notification's More button, and presses a button there. Gives the modal's text. */
  async pressInMore(toastText, button) {
    await this.press(toastText, 'More…');
    return this.dialog(button);
  }

  /** The address that was opened in the browser. */
  async browserTab() {
    await this.see(() => this.editor.pages.length);
    return this.editor.pages.pop();
  }

  async accountAction(label, action) {
    this.command('applixure.manageAccounts');
    await this.choose(label);
    await this.field('What do you want to do?');
    await this.choose(action);
  }
}
