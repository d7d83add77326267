// Builds the command when npm installs this repository by its git URL.
import { execSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';

/**
 * With --global, npm links its temporary clone to the place of the package. It would then unpack the package through
 * that link and delete the clone, which leaves no command.
 */
function replaceLinkToClone() {
  const globalFolder = execSync('npm root --global', { encoding: 'utf8' }).trim();
  const place = join(globalFolder, process.env.npm_package_name);
  const isLink = existsSync(place) && lstatSync(place).isSymbolicLink();
  if (!isLink || realpathSync(place) !== realpathSync('.')) return;
  unlinkSync(place);
  mkdirSync(place);
}

// With --global, npm runs this script without having installed the build's tools.
if (!existsSync('node_modules/esbuild')) {
  execSync('npm ci --global=false --location=project --include=dev --ignore-scripts --no-audit --no-fund', {
    stdio: 'inherit',
  });
}
await import('../../esbuild.mjs');
if (basename(process.cwd()).startsWith('git-clone')) replaceLinkToClone();
