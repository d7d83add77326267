// Lets the npm scripts work in a fresh clone. It runs before any package is installed, so it uses none.
import { execSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

// npm writes its hidden lock file as the last step of an install.
if (changed('node_modules/.package-lock.json') < changed('package-lock.json') || !existsSync('node_modules/tsx')) {
  execSync('npm ci --include=dev --no-audit --no-fund', { stdio: 'inherit' });
}
