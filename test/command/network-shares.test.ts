// VS Code's Node on Windows throws this error for a share that is not allowed. Here the file functions throw it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { loadCaFile } from '../../src/core/http/certificate-authorities.ts';
import { runCommand } from '../support/simulation/terminal.ts';

const SHARE = '\\\\files\\team\\file';

describe('a network share that VS Code does not allow', () => {
  const guarded = [
    [fs, 'open'],
    [fs, 'statSync'],
    [fs, 'createReadStream'],
    [fs.promises, 'stat'],
  ].map(([owner, name]) => ({ owner, name, original: owner[name] }));

  before(() => {
    for (const { owner, name, original } of guarded) {
      owner[name] = (path, ...rest) => {
        if (path === SHARE) throw Object.assign(new Error('UNC'), { code: 'ERR_UNC_HOST_NOT_ALLOWED' });
        return original(path, ...rest);
      };
    }
    syncBuiltinESMExports();
  });
  after(() => {
    for (const { owner, name, original } of guarded) owner[name] = original;
    syncBuiltinESMExports();
  });

  for (const flag of ['--input', '-o']) {
    it(`names security.allowedUNCHosts when ${flag} points to a blocked share, and sends nothing`, async () => {
      const { err } = await runCommand(['api', 'reports/a', '-X', 'POST', flag, SHARE], { api: assert.fail });
      assert.match(err, /security\.allowedUNCHosts.*Nothing was sent/);
    });
  }

  it('names security.allowedUNCHosts when caFile is on a blocked share', () =>
    assert.rejects(loadCaFile({ caFile: SHARE, section: 'applixure' }), /security\.allowedUNCHosts/));
});
