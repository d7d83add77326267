// The npm package's program on Windows Node, with a key and no editor.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NO_KEEP_ALIVE, prepareWine, windowsPath, wineEnv } from '../../../scripts/lib/wine.ts';
import { installPackage, scheduledJob } from '../../support/packaged-command.ts';
import { KEY, startSandbox } from '../../support/sandbox/index.ts';

describe('a scheduled script on Windows Node', () => {
  let sandbox;
  before(async () => (sandbox = await startSandbox('applixure')));
  after(() => sandbox.stop());

  it('reads settings in UTF-16, and shares one token among parallel calls', async () => {
    const node = await prepareWine();
    const program = realpathSync(join(await installPackage(), 'applixure'));
    const { home } = await scheduledJob(KEY, {});
    const settings = JSON.stringify({ ...sandbox.settings, 'applixure.apis': sandbox.apis });
    writeFileSync(join(home, 'settings.json'), `\ufeff// Työ\r\n${settings}`, 'utf16le');
    writeFileSync(join(home, 'wine.cjs'), NO_KEEP_ALIVE);
    const env = {
      ...wineEnv,
      APPLIXURE_CLI_KEY_ID: KEY.id,
      APPLIXURE_CLI_KEY_SECRET: KEY.secret,
      APPLIXURE_CLI_SETTINGS: 'settings.json',
    };
    for (const name of Object.keys(env)) if (/_proxy$/i.test(name)) delete env[name];

    async function call(_, at) {
      // Under Wine, Node can write to a file but not to a pipe.
      const output = openSync(join(home, `${at}.txt`), 'w');
      const args = [node, '-r', './wine.cjs', windowsPath(program), 'api', 'workflow/accounts/42/users/unmapped'];
      await once(spawn('wine', args, { cwd: home, env, stdio: ['ignore', output, output] }), 'exit');
      return readFileSync(join(home, `${at}.txt`), 'utf8');
    }
    for (const text of await Promise.all(Array.from({ length: 4 }, call))) assert.match(text, /^\[.*kiosk-lobby/);
    assert.equal(sandbox.grants('client_credentials').length, 1);
  });
});
