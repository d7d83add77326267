// The npm package of the command, installed outside the checkout.
import { exec } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { mkdtemp, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { npm } from '../../scripts/lib/editor/install.ts';
import { packageCommand } from '../../scripts/lib/npm-package.ts';

const prefix = mkdtempSync(join(tmpdir(), 'applixure-package-'));
process.once('exit', () => rmSync(prefix, { recursive: true, force: true }));
let installing;

async function install() {
  await packageCommand(join(prefix, 'applixure-cli.tgz'));
  await npm(prefix, `install --global --prefix "${prefix}" ./applixure-cli.tgz`);
  await symlink(process.execPath, join(prefix, 'bin/node'));
  return join(prefix, 'bin');
}

/** Gives the folder of the installed `applixure`, which also has `node`. */
export function installPackage() {
  installing ??= install();
  return installing;
}

/** A scheduled job, with a home folder of its own and nothing in its environment but PATH, any key and `variables`. */
export async function scheduledJob(key, settings = {}, variables = {}) {
  const home = await mkdtemp(join(prefix, 'home-'));
  await writeFile(join(home, 'settings.json'), JSON.stringify(settings));
  const env = {
    PATH: `${await installPackage()}:/usr/bin:/bin`,
    HOME: home,
    ...(key && {
      APPLIXURE_CLI_KEY_ID: key.id,
      APPLIXURE_CLI_KEY_SECRET: key.secret,
      APPLIXURE_CLI_SETTINGS: join(home, 'settings.json'),
    }),
    ...variables,
  };
  const run = (line, more = {}) =>
    new Promise((resolve) =>
      exec(line, { cwd: home, env: { ...env, ...more } }, (error, out, err) =>
        resolve({ code: error?.code ?? 0, out, err }),
      ),
    );
  return { home, env, run };
}
