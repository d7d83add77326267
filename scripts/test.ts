// `npm test`: lint and types, then the unit, in-editor and end-to-end suites.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { installEditor, NEWEST, OLDEST } from './install-editor.ts';
import { root } from './paths.ts';

const total = { passed: 0, failed: 0 };

async function run(script) {
  console.log(`\n> npm run ${script}`);
  const child = spawn(`npm run -s ${script}`, { cwd: root, shell: true, stdio: ['ignore', 'pipe', 'inherit'] });
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk)).pipe(process.stdout);
  const [code] = await once(child, 'close');
  const count = (word) => Number(new RegExp(`(\\d+) ${word}`).exec(output)?.[1] ?? 0);
  total.passed += count('passing');
  if (code !== 0) total.failed += count('failing') || 1;
}

async function checks() {
  await run('lint');
  await run('test:unit');
}

await Promise.all([checks(), installEditor(NEWEST), installEditor(OLDEST)]);
await run('test:e2e');
console.log(`\n${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed ? 1 : 0;
