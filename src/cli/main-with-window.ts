// The command when it asks a window. The build writes it to dist/cli-with-window.cjs.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Backend } from '../backend/backend.ts';
import { WindowClient } from '../ipc/client.ts';
import { findWindow } from '../ipc/find-window.ts';
import { recordsFolder } from '../ipc/places.ts';
import { systemDesktop } from '../ipc/reach-window.ts';
import type { Places } from '../ipc/window-record.ts';
import { note, type Output } from './output.ts';
import { start } from './start.ts';

const { env } = process;

/** The extension writes this file beside its copy of the command. The npm package has none. */
function readPlaces(): Places {
  const path = join(__dirname, 'places.json');
  if (!existsSync(path)) return { windows: recordsFolder(), extension: __dirname };
  return JSON.parse(readFileSync(path, 'utf8')) as Places;
}

function createWindowBackend(err: Output): Backend {
  const desktop = systemDesktop(readPlaces(), () => process.cwd());
  return new WindowClient((choice) => findWindow({ desktop, env, choice, note: (text) => note(err, text) }));
}

start(createWindowBackend);
