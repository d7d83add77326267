// `npm run test:windows`: the unit suite and a contest for the lock on Windows Node, and under Wine the console too.
import { spawnSync } from 'node:child_process';
import { closeSync, globSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './lib/paths.ts';
import { newResultsFolder, noteFailedCommand, printResults } from './lib/results.mjs';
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
  'test/{core,bridge,extension,command}/**/*.test.ts',
  'test/project.test.ts',
  'test/integration/{installed-command,find-window,http,windows/lock}.test.ts',
];
const results = newResultsFolder();

function run([program, ...args], cwd, toOwnPath = (path) => path) {
  const folder = newResultsFolder(results);
  // Under Wine, Node can write to a file but not to a pipe.
  const file = join(wineHome, 'output.txt');
  const output = openSync(file, 'w');
  const { status } = spawnSync(program, args, {
    cwd,
    env: { ...wineEnv, TEST_RESULTS: toOwnPath(folder) },
    stdio: ['ignore', output, output],
    timeout: 30 * 60_000,
  });
  closeSync(output);
  console.log(readFileSync(file, 'utf8'));
  if (status !== 0) noteFailedCommand(folder, args.at(-1));
}

mkdirSync(wineHome, { recursive: true });
const node = ON_WINDOWS ? [process.execPath] : [...withFixedAddresses(), 'wine', await prepareWine()];
await import('../esbuild.mjs');
await compileForWindows(globSync(TESTS, { cwd: root }), 'tests.mjs');
await compileForWindows(['test/integration/windows/contestant.ts'], 'contestant.mjs');

// The tests are compiled already, so the usual configuration with its loader is left out.
const reporter = windowsPath(join(root, 'test/support/reporter.cjs'));
const flags = ['--no-config', '--no-color', '--exit', '--fail-zero', '--timeout', '240000', '--reporter', reporter];
run([...node, windowsPath(MOCHA), ...flags, 'tests.mjs'], wineHome, windowsPath);
if (!ON_WINDOWS) {
  run([...withFixedAddresses(), process.execPath, MOCHA, '--config', 'test/suites/wine.cjs'], root);
  stopWine();
}
process.exitCode = printResults(results);
