import { execFile, spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { installEditor } from './install.ts';

/** Installs the packages into the profile and serves the editor on loopback, behind a password: it offers a shell. */
export async function startCodeServer(
  version,
  profile,
  packages,
  { env = {}, flags = [], workspaceTrust = false } = {},
) {
  const { node, entry } = await installEditor(version);
  const password = randomBytes(9).toString('hex');
  const config = join(profile.home, 'config.yaml');
  // With a plain password, code-server runs Argon2 for every file that it serves. A random one needs no slow hash.
  const hash = createHash('sha256').update(password).digest('hex');
  await writeFile(config, `auth: password\nhashed-password: "${hash}"\nbind-addr: 127.0.0.1:0\n`, { mode: 0o600 });
  const common = [entry, '--config', config, ...profile.flags];
  // Inside another editor's terminal, these would make code-server hand over to that editor.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(VSCODE_|CODE_SERVER_|(HASHED_)?PASSWORD$|PORT$)/.test(name),
  );
  const options = {
    env: { ...Object.fromEntries(inherited), EXTENSIONS_GALLERY: '{}', XDG_DATA_HOME: profile.home, ...env },
  };
  const install = (files) =>
    promisify(execFile)(node, [...common, ...files.flatMap((file) => ['--install-extension', file])], options);
  await install(packages);

  const quiet = ['--disable-telemetry', '--disable-update-check', '--disable-proxy'];
  if (!workspaceTrust) quiet.push('--disable-workspace-trust');
  const server = spawn(node, [...common, ...quiet, ...flags], {
    ...options,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const kill = () => {
    try {
      // The whole group: each window has an extension host of its own.
      process.kill(-server.pid, 'SIGKILL');
    } catch {
      server.kill();
    }
  };
  // First of all, so that the profile is not in use when it is removed.
  process.prependOnceListener('exit', kill);

  let output = '';
  const url = await new Promise((resolve, reject) => {
    const read = (chunk) => {
      output += chunk;
      const address = /listening on (http:\/\/127\.0\.0\.1:\d+)/.exec(output)?.[1];
      if (address) resolve(address);
    };
    server.stdout.on('data', read);
    server.stderr.on('data', read);
    server.once('exit', () => reject(new Error(`code-server stopped:\n${output}`)));
  });
  return {
    url,
    password,
    install,
    output: () => output,
    async stop() {
      process.off('exit', kill);
      const exited = server.exitCode === null && once(server, 'exit');
      kill();
      await exited;
    },
  };
}
