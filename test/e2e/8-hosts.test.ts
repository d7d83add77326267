import assert from 'node:assert/strict';
import { join } from 'node:path';
import { NEWEST, OLDEST } from '../../scripts/install-editor.ts';
import { root } from '../../scripts/paths.ts';
import { startSandbox } from '../sandbox/index.ts';
import { startEditor } from '../support/editor.ts';
import { mainPath } from '../support/main-path.ts';

for (const version of [NEWEST, OLDEST]) {
  describe(`a new profile in VS Code ${version.vscode}`, () => {
    let sandbox, editor, win;
    before(async () => {
      sandbox = await startSandbox('applixure');
      editor = await startEditor({ version, settings: sandbox.settings });
      win = await editor.open();
      assert.ok((await win.run((vscode) => vscode.version)).startsWith(version.vscode));
    });
    after(() => Promise.all([editor?.stop(), sandbox.stop()]));

    it('makes no request at start-up', () => assert.deepEqual(sandbox.requests, []));

    it('passes the in-editor suite', async () => {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- the driver's own require
      const passed = await win.run(
        (_vscode, suite, url) => require(suite).run(url),
        join(root, 'test/host/index.cjs'),
        sandbox.url,
      );
      assert.equal(passed.length, 8);
      for (const title of passed) console.log(`      ✔ ${title}`);
    });

    if (version === OLDEST)
      it('goes from the Accounts menu to a live token, through a reload, and out again', () => mainPath(win, sandbox));
  });
}
