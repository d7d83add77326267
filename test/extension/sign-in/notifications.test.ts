import assert from 'node:assert/strict';
import { CHANGE_SETUP } from '../../../src/extension/ui/ui.ts';
import { json } from '../../support/simulation/server.ts';
import { User } from '../../support/simulation/user.ts';
import { signedIn, World } from '../../support/simulation/world.ts';

async function signedOutUser() {
  return new User(await new World().open());
}

describe('a notification', () => {
  it('shows two sentences and two buttons, and puts the rest behind More', async () => {
    const user = await signedOutUser();
    const pressed = [];
    const buttons = Object.fromEntries(['A', 'B', 'C', 'D'].map((title) => [title, () => pressed.push(title)]));
    user.ui.notify('error', 'It failed (said: No. Never). Check applixure.serverUrl. Or wait.', buttons);
    const [{ text, buttons: shown }] = user.editor.toasts;
    assert.deepEqual(
      { text, shown },
      { text: 'It failed (said: No. Never). Check applixure.serverUrl.', shown: ['A', 'B', 'More…'] },
    );
    assert.match(await user.pressInMore('It failed', 'D'), /\nOr wait\.$/);
    assert.deepEqual(pressed, ['D']);
  });

  it('leads with the setup when Check Connection finds a wrong Application ID', async () => {
    const user = await signedOutUser();
    user.world.server.fault = () => json({ error: 'invalid_client' }, 401);
    user.command('applixure.checkConnection');
    const { text, buttons } = await user.toast('does not accept this client');
    assert.match(text, /Check the Application ID/);
    assert.deepEqual(buttons, [CHANGE_SETUP, 'Set Client Secret', 'More…']);
  });
});

describe('a sign-in that waits for the browser', () => {
  it('shows one sentence at first, and adds a link to the alternatives after ten seconds', async () => {
    const user = await signedOutUser();
    user.command('applixure.signIn');
    assert.equal((await user.toast('Continue')).text, 'Signing in to Applixure: Continue in your browser.');
    await user.pause(10_000);
    await user.toast('[see what else to try]');
    user.command('applixure.continueSignIn', { action: 'Help' });
    await user.choose('Copy Sign-in Link');
    assert.match(user.editor.clipboard, /\/oauth2\/authorize\?/);
  });

  async function endWithError(error) {
    const { win } = await signedIn();
    const user = new User(win);
    const signingIn = user.commands.signInFlowOf('applixure').forConsumer([]);
    const outcome = signingIn.catch((failure) => (user.ui.showFailure(failure), failure));
    const state = new URL(await user.browserTab()).searchParams.get('state');
    user.browser.handleUri({ path: '/callback', query: `error=${error}&state=${state}` });
    return { kind: (await user.world.run(outcome)).kind, ...user.editor.toasts.at(-1) };
  }

  it('does not treat Cancel on the login page as an error, and offers no way to skip the login', async () => {
    const { kind, level, buttons } = await endWithError('access_denied');
    assert.deepEqual({ kind, level, buttons }, { kind: 'cancelled', level: 'info', buttons: ['Sign In Again'] });
  });

  it('offers to continue without a new login after login_required, and does not blame the registration', async () => {
    const { text, buttons } = await endWithError('login_required');
    assert.equal(buttons[0], 'Try Without Forcing a Login');
    assert.doesNotMatch(text, /registration/);
  });
});

describe('an API key that is entered during an outage', () => {
  it('signs in from Try Again without asking for the API key again', async () => {
    const user = await signedOutUser();
    user.world.server.fault = () => json({}, 503);
    user.command('applixure.signInWithApiKey');
    await user.answer('Key ID', 'id');
    await user.answer('Key Secret', 'hush');
    await user.toast('is unavailable');
    user.world.server.fault = undefined;
    await user.press('is unavailable', 'Try Again');
    assert.deepEqual(user.win.labels(), ['API key id']);
  });
});
