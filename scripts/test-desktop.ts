// `npm run test:desktop`: the in-editor suite in desktop VS Code, which @vscode/test-electron downloads.
// VSCODE_VERSION picks a version other than the latest, and VSCODE_EXECUTABLE an installed VS Code.
import { runTests } from '@vscode/test-electron';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { startSandbox } from '../test/support/sandbox/index.ts';
import { createProfile } from './lib/editor/profile.ts';
import { cache, root } from './lib/paths.ts';

const cachePath = join(cache, 'desktop');
// The library makes this folder, but not its parent.
await mkdir(cachePath, { recursive: true });
const sandbox = await startSandbox('applixure');
const profile = await createProfile(sandbox.settings);
try {
  await runTests({
    cachePath,
    version: process.env.VSCODE_VERSION || 'stable',
    vscodeExecutablePath: process.env.VSCODE_EXECUTABLE,
    extensionDevelopmentPath: root,
    extensionTestsPath: join(root, 'test/e2e/in-editor/index.cjs'),
    extensionTestsEnv: { SANDBOX_URL: sandbox.url },
    // The library starts VS Code without a shell, so no path is quoted.
    launchArgs: [
      profile.workspace,
      `--user-data-dir=${profile.data}`,
      `--extensions-dir=${profile.extensions}`,
      // A build machine has no keyring, or one that would ask for a password.
      '--use-inmemory-secretstorage',
    ],
  });
} catch (error) {
  console.error(
    `${error.message ?? error}\nIf VS Code could not be downloaded, set VSCODE_EXECUTABLE to an installed one.`,
  );
  process.exitCode = 1;
} finally {
  await sandbox.stop();
  // On Windows, a terminal that is still closing can hold the folder. That is no failure of the suite.
  await rm(profile.home, { recursive: true, force: true, maxRetries: 10 }).catch(() => {});
}
