import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { KEY } from '../../support/sandbox/index.ts';
import { IMAGE, NUMBERS, startApi } from '../../support/api.ts';
import { useEditor } from '../../support/fixture.ts';
import { allowTerminal, closeTerminals, openTerminal, screen, type } from '../../support/terminal.ts';
import { retry } from '../../support/until.ts';

describe('in a terminal', () => {
  let win, editor, applixure, api, elsewhere;
  afterEach(() => Promise.all([closeTerminals(win), api.stop(), elsewhere.stop()]));
  useEditor((parts) => ({ win, editor, applixure } = parts));
  const file = (name) => join(editor.profile.home, name);

  beforeEach(async () => {
    api = await startApi(applixure);
    elsewhere = await startApi(applixure);
    await win.configure({ 'applixure.apis': { test: api.url } });
    await win.signInWithKeyAndTrust(KEY);
    await allowTerminal(win);
    await openTerminal(win);
  });

  it('applixure status names the workspace, the account and its APIs', async () => {
    const { out } = await type(win, 'applixure status');
    assert.match(out, /workspace "workspace".*API key sandbox-key.*test\/ is http/s);
  });

  it('applixure api prints and saves responses unchanged, over a keep-alive connection', async () => {
    assert.deepEqual(await type(win, 'applixure api test/numbers'), { code: 0, out: NUMBERS, err: '' });
    await type(win, 'applixure api test/image -o ~/saved.png; applixure api test/image | cat > ~/piped.png');
    assert.deepEqual(await readFile(file('saved.png')), IMAGE);
    assert.deepEqual(await readFile(file('piped.png')), IMAGE);
    assert.ok(api.connections < api.requests.length);
  });

  it('applixure api sends fields and bodies unchanged', async () => {
    assert.equal(JSON.parse((await type(win, `applixure api test/echo -f 'q=a&b ä'`)).out).query.q, 'a&b ä');
    await writeFile(file('body.json'), '\ufeff{"name":"Zoë"}', 'utf16le');
    const posted = await type(win, 'applixure api test/echo -X POST --input - < ~/body.json');
    assert.equal(JSON.parse(posted.out).body, '{"name":"Zoë"}');
  });

  it('applixure api indents JSON on a terminal, and does not print binary data there', async () => {
    await type(win, 'exec >/dev/tty 2>&1; clear; applixure api test/numbers; applixure api test/image');
    await retry(async () =>
      assert.match(await screen(win), /"id": 12345678901234567890,\n +"price": 1\.10.*binary data/s),
    );
  });

  it('eight calls recover from a revoked token with one refresh', async () => {
    for (const token of applixure.issued) applixure.expiries.set(token, 0);
    applixure.requests.length = 0;
    const { out, err } = await type(win, 'for n in $(seq 8); do applixure api test/numbers & done; wait');
    assert.deepEqual(
      { out, err, refreshes: applixure.requests.length },
      { out: NUMBERS.repeat(8), err: '', refreshes: 1 },
    );
  });

  it('applixure api reports an HTTP error and an interrupted write, and sends each request once', async () => {
    const { code, out } = await type(win, 'applixure api test/missing');
    assert.deepEqual({ code, out }, { code: 1, out: '{"error":"no such path"}' });
    assert.match((await type(win, 'applixure api test/reset -X POST -f alert=now')).err, /unknown whether/);
    assert.equal(api.requests.length, 2);
  });

  it('applixure api does not send the token to other origins', async () => {
    assert.equal((await type(win, `applixure api test/away -f to=${elsewhere.url}/echo`)).code, 1);
    assert.equal((await type(win, `applixure api ${elsewhere.url}/echo`)).code, 2);
    assert.deepEqual(elsewhere.requests, []);
  });
});
