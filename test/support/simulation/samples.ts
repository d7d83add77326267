// What each release stored, from test/fixtures/formats.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { World } from './world.ts';

export const SAMPLES = join(import.meta.dirname, '../../fixtures/formats');

export const readSample = (file) => JSON.parse(readFileSync(join(SAMPLES, file), 'utf8'));

/** As a sample would hold it: without undefined values. */
export const asJson = (value) => JSON.parse(JSON.stringify(value));

export function worldOf({ secrets, files, settings }, options = {}) {
  const world = new World({ watching: true, ...options });
  Object.assign(world, { secrets: new Map(Object.entries(secrets)), files: new Map(Object.entries(files)) });
  world.configure(structuredClone(settings));
  return world;
}
