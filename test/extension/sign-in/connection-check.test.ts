import assert from 'node:assert/strict';
import { json, systemError } from '../../support/simulation/server.ts';
import { User } from '../../support/simulation/user.ts';
import { signedIn } from '../../support/simulation/world.ts';

describe('Check Connection', () => {
  async function checkWithPage(answer) {
    const { win, run } = await signedIn();
    const user = new User(win);
    const { fetch } = win.network;
    win.network.fetch = async (url, init) => (url.includes('/authorize') ? answer() : fetch(url, init));
    return { report: await run(user.command('applixure.checkConnection')), toast: user.editor.toasts[0].text };
  }

  for (const [cause, answer, message] of [
    ['answers 404', () => json({}, 404), /no sign-in page at the expected URL \(HTTP 404\)/],
    ['answers 503', () => json({}, 503), /sign-in page .* is unavailable \(HTTP 503\)/],
    ['refuses connections', () => Promise.reject(systemError('ECONNREFUSED')), /Cannot reach the sign-in page/],
  ]) {
    it(`fails when the sign-in page ${cause}`, async () => {
      const { report, toast } = await checkWithPage(answer);
      assert.match(report, /^FAILED +Sign-in page/m);
      assert.match(toast, message);
    });
  }

  for (const [cause, answer] of [
    ['accepts any redirect URI before the login', () => new Response('Log in')],
    ['lets only browsers in', () => json({}, 403)],
  ]) {
    it(`says what it could not check when the sign-in page ${cause}`, async () => {
      const { report, toast } = await checkWithPage(answer);
      assert.match(report, /^unknown Sign-in page .*could not be checked/m);
      assert.match(toast, /can be reached\. .*could not be checked/);
    });
  }
});
