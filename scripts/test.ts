// `npm test`, and with an argument `npm run test:models`, `test:slow`, `test:shells` or `test:servers`. Each installs what it needs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findBrowser } from './lib/browser.ts';
import { requirePackages } from './lib/debian.ts';
import { installEditor, NEWEST, OLDEST } from './lib/editor/install.ts';
import { root, vsix } from './lib/paths.ts';
import { tally } from './lib/tally.ts';
import { packageExtension } from './lib/vsix.ts';

const CHECKS = [
  'npm run -s lint',
  'mocha "test/{core,bridge,extension,command,client}/**/*.test.ts" test/project.test.ts "test/integration/{,flows/}*.test.ts"',
];
/** A suite's lanes run side by side, as a test in an editor spends much of its time waiting. */
const SUITES = {
  main: {
    editors: [NEWEST],
    lanes: [['mocha "test/e2e/*.test.ts"'], [...CHECKS, 'mocha "test/e2e/own-editor/*.test.ts"']],
  },
  models: {
    editors: [],
    lanes: [['LONG_MODELS=1 mocha "test/{core,extension}/**/{model,who-model,people,failures}.test.ts"']],
  },
  slow: { editors: [NEWEST, OLDEST], lanes: [['mocha "test/e2e/slow/*.test.ts"']] },
  shells: {
    editors: [NEWEST],
    debian: ['zsh', 'fish', 'tmux', 'screen', 'curl', 'python3'],
    lanes: [['mocha "test/e2e/shells/*.test.ts"']],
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
    lanes: [
      ['mocha "test/e2e/servers/main-job.test.ts"', 'mocha "test/e2e/servers/unattended.test.ts"'],
      ['mocha "test/e2e/servers/company-network.test.ts"', 'mocha "test/e2e/servers/{nightly-job,client}.test.ts"'],
    ],
  },
};
const total = { passed: 0, failed: 0 };

async function runLane(commands, print, editorsInstalled) {
  for (const command of commands) {
    // What needs no editor runs while one is being installed.
    if (command.includes('test/e2e/')) await editorsInstalled;
    print(`\n> ${command}\n`);
    // Through a shell, because npm is a .cmd file on Windows.
    const child = spawn(command, { cwd: root, shell: true, stdio: ['ignore', 'pipe', 'pipe'] });
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text) => ((output += text), print(text)));
    const [code] = await once(child, 'close');
    const { passed, failed } = tally(output, code === 0);
    total.passed += passed;
    total.failed += failed;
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
console.log(`\n${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed ? 1 : 0;
