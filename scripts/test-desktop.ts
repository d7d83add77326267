// `npm run test:desktop`: the in-editor suite in desktop VS Code, which @vscode/test-electron downloads.
import { runTests } from '@vscode/test-electron';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { startSandbox } from '../test/sandbox/index.ts';
import { cache, root } from './lib/paths.ts';
import { createProfile } from './lib/editor/profile.ts';

/** On Windows the library hands its arguments to a shell as they are. */
const quoted = (path) => (process.platform === 'win32' ? `"${path}"` : path);

const sandbox = await startSandbox('applixure');
const profile = await createProfile(sandbox.settings);
try {
  await runTests({
    cachePath: join(cache, 'desktop'),
    vscodeExecutablePath: process.env.VSCODE_EXECUTABLE,
    extensionDevelopmentPath: quoted(root),
    extensionTestsPath: quoted(join(root, 'test/host/index.cjs')),
    extensionTestsEnv: { SANDBOX_URL: sandbox.url },
    launchArgs: [
      `--user-data-dir=${quoted(profile.data)}`,
      `--extensions-dir=${quoted(profile.extensions)}`,
      quoted(profile.workspace),
    ],
  });
} catch (error) {
  console.error(
    `${error.message ?? error}\nIf VS Code could not be downloaded, set VSCODE_EXECUTABLE to an installed one.`,
  );
  process.exitCode = 1;
} finally {
  await Promise.all([sandbox.stop(), rm(profile.home, { recursive: true, force: true, maxRetries: 10 })]);
}
