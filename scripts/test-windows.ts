// `npm run test:windows`: the unit suite and a contest for the lock on Windows Node, and under Wine the console too.
import { spawnSync } from 'node:child_process';
import { closeSync, globSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './lib/paths.ts';
import { tally } from './lib/tally.ts';
import {
  compileForWindows,
  ON_WINDOWS,
  prepareWine,
  stopWine,
  windowsPath,
  wineEnv,
  wineHome,
  withFixedAddresses,
} from './lib/wine.ts';

const MOCHA = join(root, 'node_modules/mocha/bin/mocha.js');
/** The sandbox needs a newer Node, so the tests that start one stay out. */
const TESTS = [
  'test/{core,bridge,extension,command,client}/**/*.test.ts',
  'test/project.test.ts',
  'test/integration/{installed-command,find-window,http,windows/lock}.test.ts',
];
const total = { passed: 0, failed: 0 };

function run([program, ...args], cwd) {
  // Under Wine, Node can write to a file but not to a pipe.
  const file = join(wineHome, 'output.txt');
  const output = openSync(file, 'w');
  const { status } = spawnSync(program, args, {
    cwd,
    env: wineEnv,
    stdio: ['ignore', output, output],
    timeout: 30 * 60_000,
  });
  closeSync(output);
  const text = readFileSync(file, 'utf8');
  console.log(text);
  const { passed, failed } = tally(text, status === 0 && /[1-9]\d* passing/.test(text));
  total.passed += passed;
  total.failed += failed;
}

mkdirSync(wineHome, { recursive: true });
const node = ON_WINDOWS ? [process.execPath] : [...withFixedAddresses(), 'wine', await prepareWine()];
await import('../esbuild.mjs');
await compileForWindows(globSync(TESTS, { cwd: root }), 'tests.mjs');
await compileForWindows(['test/integration/windows/contestant.ts'], 'contestant.mjs');

run(
  [...node, windowsPath(MOCHA), '--no-package', '--no-color', '--exit', '--timeout', '240000', 'tests.mjs'],
  wineHome,
);
if (!ON_WINDOWS) {
  run([...withFixedAddresses(), process.execPath, MOCHA, 'test/integration/wine/*.test.ts'], root);
  stopWine();
}

console.log(`${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed ? 1 : 0;
