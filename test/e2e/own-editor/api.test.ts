import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { KEY } from '../../support/sandbox/index.ts';
import { IMAGE, NUMBERS, startApi } from '../../support/api.ts';
import { useEditor } from '../../support/fixture.ts';
import { allowTerminal, closeTerminals, openTerminal, screen, type } from '../../support/terminal.ts';
import { until } from '../../support/until.ts';

describe('applixure api and applixure status', () => {
  let win, editor, applixure, api, elsewhere;
  afterEach(() => Promise.all([closeTerminals(win), api.stop(), elsewhere.stop()]));
  useEditor((parts) => ({ win, editor, applixure } = parts));

  it('carry requests and replies unchanged, recover from a revoked token, and keep the token from other origins', async () => {
    [api, elsewhere] = [await startApi(applixure), await startApi(applixure)];
    await win.configure({ 'applixure.apis': { test: api.url } });
    await win.signInWithKey(KEY);
    await allowTerminal(win);
    await openTerminal(win);
    const file = (name) => join(editor.profile.home, name);

    assert.match(
      (await type(win, 'applixure status')).out,
      /workspace "workspace".*API key sandbox-key.*test\/ is http/s,
    );
    assert.deepEqual(await type(win, 'applixure api test/numbers'), { code: 0, out: NUMBERS, err: '' });
    await type(win, 'applixure api test/image -o ~/saved.png; applixure api test/image | cat > ~/piped.png');
    assert.deepEqual(await readFile(file('saved.png')), IMAGE);
    assert.deepEqual(await readFile(file('piped.png')), IMAGE);
    assert.ok(api.connections < api.requests.length);
    assert.equal(JSON.parse((await type(win, `applixure api test/echo -f 'q=a&b ä'`)).out).query.q, 'a&b ä');
    await writeFile(file('body.json'), '\ufeff{"name":"Zoë"}', 'utf16le');
    const posted = await type(win, 'applixure api test/echo -X POST --input - < ~/body.json');
    assert.equal(JSON.parse(posted.out).body, '{"name":"Zoë"}');
    const missing = await type(win, 'applixure api test/missing');
    assert.deepEqual({ code: missing.code, out: missing.out }, { code: 1, out: '{"error":"no such path"}' });

    await type(win, 'exec >/dev/tty 2>&1; clear; applixure api test/numbers; applixure api test/image');
    await until(async () =>
      assert.match(await screen(win), /"id": 12345678901234567890,\n +"price": 1\.10.*binary data/s),
    );

    for (const token of applixure.issued) applixure.expiries.set(token, 0);
    applixure.requests.length = 0;
    const eight = await type(win, 'for n in $(seq 8); do applixure api test/numbers & done; wait');
    assert.deepEqual(
      { out: eight.out, err: eight.err, requests: applixure.requests.length },
      { out: NUMBERS.repeat(8), err: '', requests: 1 },
    );

    api.requests.length = 0;
    const reset = await type(win, 'applixure api test/reset -X POST -f alert=now');
    assert.equal(reset.code, 1);
    assert.match(reset.err, /unknown whether/);
    assert.equal(api.requests.length, 1);
    assert.equal((await type(win, `applixure api test/away -f to=${elsewhere.url}/echo`)).code, 1);
    assert.equal((await type(win, `applixure api ${elsewhere.url}/echo`)).code, 2);
    assert.deepEqual(elsewhere.requests, []);
  });
});
