// Builds the command when npm installs this repository by its git URL.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

// With --global, npm runs this script without having installed the build's tools.
if (!existsSync('node_modules/esbuild')) {
  execSync('npm ci --global=false --location=project --include=dev --ignore-scripts --no-audit --no-fund', {
    stdio: 'inherit',
  });
}
await import('../../esbuild.mjs');
