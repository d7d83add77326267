// Lets the npm scripts work in a fresh clone. It runs before any package is installed, so it uses none.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const wanted = readFileSync('package-lock.json', 'utf8');
const record = 'node_modules/.installed-from';

if (!existsSync(record) || readFileSync(record, 'utf8') !== wanted) {
  execSync('npm ci --include=dev --no-audit --no-fund', { stdio: 'inherit' });
  writeFileSync(record, wanted);
}
