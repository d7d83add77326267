// `npm test`: lint and types, then the unit, in-editor and end-to-end suites. `npm run test:servers`: other people's servers.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { requirePackages } from './debian.ts';
import { installEditor, NEWEST, OLDEST } from './install-editor.ts';
import { root } from './paths.ts';
import { tally } from './tally.ts';

const SERVERS = ['glewlwyd', 'python3-django-oauth-toolkit', 'nginx', 'squid', 'tinyproxy-bin', 'openssl', 'curl'];
const total = { passed: 0, failed: 0 };

async function run(command) {
  console.log(`\n> ${command}`);
  // Through a shell, because npm is a .cmd file on Windows.
  const child = spawn(command, { cwd: root, shell: true, stdio: ['ignore', 'pipe', 'inherit'] });
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk)).pipe(process.stdout);
  const [code] = await once(child, 'close');
  const { passed, failed } = tally(output, code === 0);
  total.passed += passed;
  total.failed += failed;
}

const installEditors = () => Promise.all([NEWEST, OLDEST].map(installEditor));
const checks = () => run('npm run -s lint').then(() => run('npm run -s test:unit'));

if (process.argv[2] === 'servers') {
  requirePackages('npm run test:servers', SERVERS, 'Run it on Debian or Ubuntu, such as in WSL or a container.');
  await installEditors();
  await run('npm run -s package && mocha "test/servers/*.test.ts"');
} else if (process.platform === 'linux') {
  await Promise.all([checks(), installEditors()]);
  await run('npm run -s test:e2e');
} else {
  await checks();
  console.log(
    '\nThe end-to-end tests need Linux, and were not run. Run "npm run test:desktop" here, or "npm test" in WSL or a container.',
  );
}
console.log(`\n${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed ? 1 : 0;
