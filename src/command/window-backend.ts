// The backend that the command uses when its environment has no API key. It forwards requests to a VS Code window.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Backend } from '../bridge/backend/backend.ts';
import { WindowClient } from '../bridge/client.ts';
import { findWindow } from '../bridge/find-window.ts';
import { recordsFolder } from '../bridge/places.ts';
import { systemDesktop } from '../bridge/reach-window.ts';
import type { Places } from '../bridge/window-record.ts';
import { note, type Output } from './output/output.ts';

/** Reads places.json, which the extension writes next to its copy of the command. The npm package has no such file. */
function readPlaces(): Places {
  const path = join(__dirname, 'places.json');
  if (!existsSync(path)) return { windows: recordsFolder(), extension: __dirname };
  return JSON.parse(readFileSync(path, 'utf8')) as Places;
}

export function windowBackend(env: NodeJS.ProcessEnv, err: Output): Backend {
  const desktop = systemDesktop(readPlaces(), () => process.cwd());
  return new WindowClient((choice) => findWindow({ desktop, env, choice, note: (text) => note(err, text) }));
}
