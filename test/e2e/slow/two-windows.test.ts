import assert from 'node:assert/strict';
import { readdir } from 'node:fs/promises';
import { callAsFirst } from '../../support/client.ts';
import { LINK, READ, useEditor } from '../../support/fixture.ts';
import { sleep, until } from '../../support/until.ts';

/** Four calls at once, by the package for extension authors. */
async function fourCalls(window) {
  const answers = await Promise.all([1, 2, 3, 4].map(() => callAsFirst(window, 'api/whoami')));
  return answers.map((answer) => parseInt(answer));
}

describe('two windows', () => {
  let win, editor, applixure;
  useEditor((parts) => ({ win, editor, applixure } = parts));
  const refreshes = () => applixure.grants('refresh_token').length;

  it('relays a link between windows, refreshes once for eight 401s, and lets a sign-out win against a refresh', async () => {
    const other = await editor.open();
    await win.configure({ 'applixure.redirectUri': LINK });
    const done = win.command('applixure.signIn');
    await win.logIn();
    await other.openLink(applixure.callbacks[0]);
    await done;
    assert.deepEqual(
      (await readdir(editor.storage)).filter((file) => file.endsWith('.relay')),
      [],
    );
    const { id } = await win.consent('applixure', READ);
    await until(async () => (await other.labels()).length === 1);
    await other.consent('applixure', READ);

    for (const token of applixure.issued) applixure.expiries.set(token, 0);
    let calls = 0;
    applixure.intercept = ({ path }) => path === '/api/whoami' && sleep(calls < 8 ? 70 * calls++ : 0, false);
    const statuses = await Promise.all([win, other].map((window) => fourCalls(window)));
    assert.deepEqual({ flat: statuses.flat(), refreshes: refreshes() }, { flat: Array(8).fill(200), refreshes: 1 });

    const { promise: held, resolve: release } = Promise.withResolvers();
    applixure.intercept = ({ params }) => params.grant_type === 'refresh_token' && held;
    const refreshing = other.command('applixure.refresh', { sessionId: id });
    await until(() => refreshes() === 2);
    await win.signOut();
    release(false);
    await assert.rejects(refreshing, /has ended/);
    assert.deepEqual(await other.labels(), []);
    assert.deepEqual(await win.labels(), []);
  });
});
