// `npm test`, and with an argument `npm run test:models`, `test:slow`, `test:shells` or `test:servers`. Each installs what it needs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findBrowser } from './lib/browser.ts';
import { requirePackages } from './lib/debian.ts';
import { installEditor, NEWEST, OLDEST } from './lib/editor/install.ts';
import { root, vsix } from './lib/paths.ts';
import { newResultsFolder, noteFailedCommand, printResults } from './lib/results.mjs';
import { packageExtension } from './lib/vsix.ts';

const mocha = (name) => `mocha --config test/suites/${name}.cjs`;
const CHECKS = ['npm run -s lint', mocha('unit')];
/** A suite's lanes run side by side, as a test in an editor spends much of its time waiting. */
const SUITES = {
  main: {
    editors: [NEWEST],
    lanes: [[mocha('shared-editor')], [...CHECKS, mocha('own-editor')]],
  },
  models: {
    editors: [],
    lanes: [[`LONG_MODELS=1 ${mocha('models')}`]],
  },
  slow: { editors: [NEWEST, OLDEST], lanes: [[mocha('slow')]] },
  shells: {
    editors: [NEWEST],
    debian: ['zsh', 'fish', 'tmux', 'screen', 'curl', 'python3'],
    lanes: [[mocha('shells')]],
  },
  servers: {
    editors: [NEWEST, OLDEST],
    debian: [
      'glewlwyd',
      'python3-django-oauth-toolkit',
      'python3-djangorestframework',
      'jq',
      'nginx',
      'squid',
      'tinyproxy-bin',
      'openssl',
    ],
    lanes: [[mocha('oauth-servers')], [mocha('company')]],
  },
};
const results = newResultsFolder();

async function runLane(commands, print, editorsInstalled) {
  for (const command of commands) {
    // What needs no editor runs while one is being installed.
    if (!CHECKS.includes(command)) await editorsInstalled;
    print(`\n> ${command}\n`);
    // Through a shell, because npm is a .cmd file on Windows.
    const env = { ...process.env, TEST_RESULTS: newResultsFolder(results) };
    const child = spawn(command, { cwd: root, env, shell: true, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', print);
    const [code] = await once(child, 'close');
    if (code !== 0) noteFailedCommand(env.TEST_RESULTS, command);
  }
}

/** The first lane prints as it goes, and the others when all have ended. */
async function runLanes(lanes, editorsInstalled) {
  const held = lanes.map(() => '');
  const printerOf = (at) => (text) => (at ? (held[at] += text) : process.stdout.write(text));
  await Promise.all(lanes.map((lane, at) => runLane(lane, printerOf(at), editorsInstalled)));
  process.stdout.write(held.join(''));
}

const name = process.argv[2] ?? 'main';
const { editors, debian = [], lanes } = SUITES[name];
if (process.platform === 'linux') {
  requirePackages(`npm run test:${name}`, debian, 'Run it on Debian or Ubuntu, such as in WSL or a container.');
  const installed = Promise.all(editors.map(installEditor));
  try {
    await packageExtension(vsix);
    findBrowser();
    await runLanes(lanes, installed);
  } finally {
    // An install that outlived a failure would still be writing into the cache at the next try.
    await installed;
  }
} else {
  if (name === 'main') await packageExtension(vsix).then(() => runLanes([CHECKS]));
  console.log(
    '\nNOT RUN: the tests in an editor need Linux. Run "npm run test:desktop" here, or this in WSL or a container.',
  );
}
process.exitCode = printResults(results);
