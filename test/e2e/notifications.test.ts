import assert from 'node:assert/strict';
import { brief } from '../../src/extension/ui/brief.ts';
import { CHANGE_SETUP } from '../../src/extension/ui/ui.ts';
import { useEditor } from '../support/fixture.ts';

describe('a notification in a window of 1280 × 800', () => {
  let win, applixure, viewport;
  afterEach(() => win.page.setViewportSize(viewport));
  useEditor((parts) => ({ win, applixure } = parts));

  /** The titles of the buttons that VS Code has cut off. */
  async function cutOffButtons(toast) {
    const findCutOff = (buttons) =>
      buttons.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.textContent);
    return toast.locator('.monaco-button').evaluateAll(findCutOff);
  }

  it("shows a notification's buttons in full, and puts the other buttons behind More", async () => {
    viewport = win.page.viewportSize();
    await win.page.setViewportSize({ width: 1280, height: 800 });
    await win.configure({ 'applixure.clientId': 'sandbox-ap' });
    await win.command('applixure.checkConnection', { providerId: 'applixure' });
    const toast = await win.toast('does not accept this client');
    assert.deepEqual(await toast.locator('.monaco-button').allInnerTexts(), [
      CHANGE_SETUP,
      'Set Client Secret',
      'More…',
    ]);
    assert.deepEqual(await cutOffButtons(toast), []);

    const show = async (text, titles) => {
      await win.run((vscode, ...args) => void vscode.window.showErrorMessage(...args), text, ...titles);
      return cutOffButtons(await win.toast(text));
    };
    const tooMany = ['Trust These Addresses…', 'Set Client Secret', 'Manage Accounts', 'Open Settings'];
    assert.notDeepEqual(await show('Too wide.', tooMany), []);
    assert.deepEqual(await show('Widest.', brief('Widest.', tooMany).titles), []);

    await win.pressInMore('does not accept this client', CHANGE_SETUP);
    assert.equal(await (await win.field('The URL of')).inputValue(), applixure.url);
  });
});
