// A real editor with the installed .vsix, on an empty profile, in a real browser.
import { on } from 'node:events';
import { rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { startCodeServer } from '../../scripts/lib/editor/code-server.ts';
import { NEWEST } from '../../scripts/lib/editor/install.ts';
import { packageHelper } from '../../scripts/lib/vsix.ts';
import { vsix } from '../../scripts/lib/paths.ts';
import { createProfile } from '../../scripts/lib/editor/profile.ts';
import { listen } from './sandbox/index.ts';
import { launchChromium } from './chromium.ts';
import { Window } from './window.ts';
import { NOTE_TOASTS } from './workbench.ts';

const packaged = {};

export async function startEditor({
  version = NEWEST,
  settings = {},
  helpers = ['driver'],
  flags = [],
  env: variables = {},
  extension = vsix,
  workspaceTrust = false,
  viewport = { width: 1100, height: 700 },
} = {}) {
  const packages = await Promise.all(helpers.map((name) => (packaged[name] ??= packageHelper(name))));
  const profile = await createProfile({ 'terminal.integrated.gpuAcceleration': 'off', ...settings });
  const control = createServer({ noDelay: true });
  const connections = on(control, 'connection');
  // A home of its own: the developer's shell start-up files can be slow, or wait for a lock that a killed shell left.
  const shell = { HOME: profile.home, SHELL: '/bin/bash', HISTFILE: '/dev/null' };
  const given = typeof variables === 'function' ? variables(profile) : variables;
  const env = { DRIVER_PORT: String(await listen(control)), ...shell, ...given };
  const [server, browser] = await Promise.all([
    startCodeServer(version, profile, [extension, ...packages], { env, flags, workspaceTrust }),
    launchChromium(),
  ]);

  const context = await browser.newContext({ viewport, reducedMotion: 'reduce' });
  await context.addInitScript(NOTE_TOASTS);
  context.setDefaultTimeout(30_000);
  await context.request.post(`${server.url}/login`, { form: { password: server.password } });
  const nextDriver = async () => (helpers.includes('driver') ? (await connections.next()).value[0] : undefined);

  return {
    profile,
    server,
    context,
    /** The folder that the extension shares between windows. */
    storage: join(profile.data, 'User/globalStorage/aas-tools.applixure-auth'),
    /** Each tab is a window with an extension host of its own. */
    async open(folder = profile.workspace) {
      const window = new Window(await context.newPage(), nextDriver);
      await window.load(`${server.url}/?folder=${encodeURIComponent(folder)}`);
      return window;
    },
    async stop() {
      await Promise.all([browser.close(), server.stop()]);
      control.close();
      await rm(profile.home, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
