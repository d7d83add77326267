// The same search also runs when the shared editor stops, over what every other test has left behind.
import assert from 'node:assert/strict';
import { collectMarkers, shared, useEditor } from '../support/fixture.ts';
import { assertNoLeaks, extensionLog, profileFiles } from '../support/leaks.ts';
import { KEY } from '../support/sandbox/index.ts';
import { retry } from '../support/until.ts';

describe('secrets', () => {
  let win, editor, applixure;
  useEditor((parts) => ({ win, editor, applixure } = parts));

  it('puts no secret in any log, file, error, command result or notification, in any encoding', async () => {
    await win.signIn();
    await win.signInWithKey(KEY);
    collectMarkers(applixure);
    await retry(async () => assert.match(await extensionLog(editor), /\[debug\] POST/));
    assert.ok((await profileFiles(editor)).filter(([path]) => path.endsWith('.sealed')).length === 1);
    assert.ok(shared.markers.size >= 6 && shared.shown.size > 0);
    await assertNoLeaks(shared);
  });
});
