// Finds the browser that the tests drive, or installs one from Debian or from Playwright's makers.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { installPackages } from './debian.ts';
import { root } from './paths.ts';

const NAMES = ['google-chrome', 'google-chrome-stable', 'chromium', 'chromium-browser', 'microsoft-edge'];
const MAC_NAMES = ['Google Chrome', 'Chromium', 'Microsoft Edge'];

function installed() {
  return [
    ...(process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name))),
    ...MAC_NAMES.map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`),
    // Ubuntu has a script under Chromium's name that only tells the user to install a snap.
  ].find((path) => existsSync(path) && spawnSync(path, ['--version']).status === 0);
}

const downloaded = () => [chromium.executablePath()].find(existsSync);

function fromDebian() {
  return installPackages(['chromium']) ? undefined : installed();
}

function fromPlaywright() {
  const program = join(root, 'node_modules/playwright-core/cli.js');
  spawnSync(process.execPath, [program, 'install', 'chromium', '--no-shell'], { stdio: 'inherit' });
  return downloaded();
}

export function findBrowser() {
  const chosen = process.env.CHROME_PATH;
  if (chosen && !existsSync(chosen)) throw new Error(`CHROME_PATH names ${chosen}, which does not exist.`);
  const path = chosen || (installed() ?? downloaded() ?? fromDebian() ?? fromPlaywright());
  if (!path)
    throw new Error('No browser could be found or installed. Install Chrome, Chromium or Edge, or set CHROME_PATH.');
  return (process.env.CHROME_PATH = path);
}
