// What only real time, or a real amount of data, can show.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { KEY } from '../../support/sandbox/index.ts';
import { MEGABYTE, startApi } from '../../support/api.ts';
import { READ, useEditor } from '../../support/fixture.ts';
import { allowTerminal, closeTerminals, openTerminal, screen, type } from '../../support/terminal.ts';
import { retry, sleep } from '../../support/until.ts';

describe('slow servers and large responses', () => {
  let win, applixure;
  afterEach(() => closeTerminals(win));
  useEditor((parts) => ({ win, applixure } = parts));

  it('gives a regular caller no token that the API rejects, over five token lifetimes', async () => {
    await win.signIn();
    const { id } = await win.consent('applixure', READ);
    Object.assign(applixure, { lifetime: 3, beforeReply: () => sleep(100) });
    await win.command('applixure.refresh', { sessionId: id });
    while (applixure.grants('refresh_token').length < 6) {
      const { accessToken } = await win.getSession('applixure', READ);
      // Zero is revoked. On a busy machine, a 3-second token can simply run out on its way here.
      assert.notEqual(await sleep(20).then(() => applixure.expiries.get(accessToken)), 0);
    }
  });

  it('times out for the caller, but still stores a rotated token that arrives after 16 s', async () => {
    await win.signIn();
    const { id } = await win.consent('applixure', READ);
    applixure.beforeReply = () => sleep(16_000);
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /did not respond in time/);
    await win.statusReads('Cannot reach Applixure');
    await win.statusReads(/^\s*Applixure\s*$/);
    assert.ok(await applixure.whoami((await win.getSession('applixure', READ)).accessToken));
    assert.equal(applixure.grants('refresh_token').length, 1);
  });

  it('passes 400 MB to a slow reader in under 100 MB of memory, and shows the progress of a download', async () => {
    const api = await startApi(applixure);
    await win.configure({ 'applixure.apis': { test: api.url } });
    await win.signInWithKeyAndTrust(KEY);
    await allowTerminal(win);
    await openTerminal(win);
    const pid = await win.run(() => process.pid);
    const megabytes = () => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1000;
    const samples = [megabytes()];
    const sampler = setInterval(() => samples.push(megabytes()), 20);
    try {
      const { out, err } = await type(win, 'applixure api test/large -f mb=400 | (sleep 5; sha256sum)', 200_000);
      const hash = createHash('sha256');
      for (let count = 0; count < 400; count++) hash.update(MEGABYTE);
      assert.deepEqual(out.slice(0, 64), hash.digest('hex'));
      assert.equal(err, '');
      const growth = Math.max(...samples) - samples[0];
      console.log(`      The extension host grew by ${Math.round(growth)} MB.`);
      assert.ok(growth < 100);
      await type(win, 'clear; applixure api test/large -f mb=400 -o /dev/null 2>/dev/tty', 200_000);
      await retry(async () => assert.match(await screen(win), /Received 400\.0 MB/));
    } finally {
      clearInterval(sampler);
      await api.stop();
    }
  });
});
