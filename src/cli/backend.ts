// Decides who answers: the API key in the environment, or else a VS Code window.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Backend } from '../ipc/backend.ts';
import { WindowClient } from '../ipc/client.ts';
import { findWindow } from '../ipc/find-window.ts';
import { recordsFolder } from '../ipc/places.ts';
import { systemDesktop } from '../ipc/reach-window.ts';
import type { Places } from '../ipc/window-record.ts';
import { optionalVariable, SETTINGS, wantsKey } from '../unattended/environment.ts';

/** The extension writes this file beside its copy of the command. The npm package has none. */
function readPlaces(programFolder: string): Places {
  const path = join(programFolder, 'places.json');
  if (!existsSync(path)) return { windows: recordsFolder(), extension: programFolder };
  return JSON.parse(readFileSync(path, 'utf8')) as Places;
}

async function chooseBackend(env: NodeJS.ProcessEnv, programFolder: string): Promise<Backend> {
  if (wantsKey(env)) {
    const { createKeyBackend } = await import('../unattended/index.ts');
    return createKeyBackend(env);
  }
  // Throws if it is empty, which shows a job whose variables did not arrive.
  optionalVariable(env, SETTINGS);
  const desktop = systemDesktop(readPlaces(programFolder), () => process.cwd());
  return new WindowClient((choice) => findWindow({ desktop, env, choice }));
}

/** It chooses at the first request, so that --help works whatever the environment holds. */
export function backendFor(env: NodeJS.ProcessEnv, programFolder: string): Backend {
  const backend = () => chooseBackend(env, programFolder);
  return {
    token: async (choice, options) => (await backend()).token(choice, options),
    status: async (choice) => (await backend()).status(choice),
    api: async (choice, call) => (await backend()).api(choice, call),
  };
}
