// Runs on Windows Node: installs the command, and answers it as an open window does.
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../../../src/core/base/clock.ts';
import { CommandFiles } from '../../../src/extension/terminal/command-files.ts';
import { SIGNATURE } from '../../../src/extension/terminal/launchers.ts';
import { Desk } from '../../support/windows.ts';

async function* slowly() {
  for (let count = 0; count < 3; count++) yield await sleep(400, Buffer.alloc(100_000));
}

const REPLIES = {
  person: () => Response.json({ name: 'Zoë Müller', note: '\u009b2J' }),
  slow: () => new Response(ReadableStream.from(slowly())),
  bytes: () => new Response(Buffer.from(Array.from({ length: 300_000 }, (_, at) => at % 251))),
  accents: () => new Response('ä€'.repeat(3000), { headers: { 'content-type': 'text/plain' } }),
  endless: () =>
    new Response(new ReadableStream({ pull: (stream) => stream.enqueue(Buffer.from('line\n'.repeat(1000))) })),
  never: () => new Promise(() => {}),
  missing: () => new Response('nothing here', { status: 404 }),
};

const work = process.cwd();
const desk = new Desk();
const installed = join(work, 'R&D työ', 'installed');
const files = new CommandFiles(
  join(work, 'R&D työ', 'bin'),
  installed,
  { windows: desk.records, extension: work },
  systemClock,
);
// As an earlier version left it.
mkdirSync(installed, { recursive: true });
for (const name of ['applixure', 'applixure.cmd']) writeFileSync(join(installed, name), `rem ${SIGNATURE}`);
await files.provide();

const answer = (url) => (REPLIES[url.split('/').at(-1)] ?? (() => new Response('ok')))();
const { calls } = await desk.open('work', { folders: [work], answer, speed: 1 });
for (;;) {
  writeFileSync('calls.new', JSON.stringify(calls));
  renameSync('calls.new', 'calls');
  if (existsSync('update')) await files.install().then(() => renameSync('update', 'updated'));
  await sleep(100);
}
