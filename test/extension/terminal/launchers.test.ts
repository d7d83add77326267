import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../../scripts/lib/paths.ts';
import {
  CERTIFICATE_SETTINGS,
  launchFile,
  NODE_SETTINGS,
  SIGNATURE,
} from '../../../src/extension/terminal/launchers.ts';

describe('the launcher for Windows', () => {
  it('allows the network shares that VS Code allows, and no others', () => {
    const lines = (env) => launchFile('C:\\Code.exe', 'C:\\Zoë\\a.cjs', env).split('\n');
    assert.deepEqual(lines({ NODE_UNC_HOST_ALLOWLIST: 'files\\wsl$' }).slice(0, 4), [
      'C:\\Code.exe',
      'C:\\Zoë\\a.cjs',
      'ELECTRON_RUN_AS_NODE=1',
      'NODE_UNC_HOST_ALLOWLIST=files\\wsl$',
    ]);
    assert.doesNotMatch(lines({}).join(), /UNC/);
  });

  it('has the same signature and clears the same variables as the shell script', () => {
    const program = readFileSync(join(root, 'src/launcher/applixure.exe'));
    const isMissing = (name) => !program.includes(`${name}\0`, 0, 'utf16le');
    assert.deepEqual([...NODE_SETTINGS, ...CERTIFICATE_SETTINGS].filter(isMissing), []);
    assert.ok(program.includes(SIGNATURE));
  });
});
