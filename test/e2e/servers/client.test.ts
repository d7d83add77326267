// The package for extension authors in a real editor, against Django OAuth Toolkit and Django REST Framework.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { withClient } from '../../support/client.ts';
import { startEditor } from '../../support/editor.ts';
import { freePort, HOST, startProgram, temporaryFolder } from './program.ts';

describe("an extension that pages through a list on Django's servers", () => {
  let url, stop, editor;
  before(async () => {
    const port = await freePort();
    url = `http://${HOST}:${port}`;
    const site = join(import.meta.dirname, 'oauth/inventory_site.py');
    stop = await startProgram(
      '/usr/bin/python3',
      [site, temporaryFolder(), `${HOST}:${port}`, '{"acme-key":"of-acme"}'],
      port,
    );
    const settings = { 'applixure.axway.serverUrl': url, 'applixure.axway.apis': { inventory: `${url}/inventory` } };
    editor = await startEditor({ settings });
  });
  after(() => Promise.all([stop?.(), editor?.stop()]));

  it("gets every item of the account's list from a Django server", async () => {
    const win = await editor.open();
    await win.signInWithKey({ id: 'acme-key', secret: 'of-acme' }, 'axway');
    const owners = withClient(win, async ({ pickAccount, pages }) => {
      const seen = [];
      for await (const page of pages(await pickAccount(), 'inventory/devices/'))
        seen.push(...(await page.json()).results);
      return seen.map(({ owner }) => owner);
    });
    await win.dialog('Allow');
    assert.deepEqual(await owners, Array(120).fill('acme-key'));
  });
});
