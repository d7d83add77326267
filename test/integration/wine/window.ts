// Runs on Windows Node: installs the command, and answers it as an open window does.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../../../scripts/lib/paths.ts';
import { systemClock } from '../../../src/core/base/clock.ts';
import { CommandFiles } from '../../../src/extension/terminal/command-files.ts';
import { Desk } from '../../support/windows.ts';

/** Code.exe has the null device for standard error whenever its standard output is captured. node.exe restarts so. */
const AS_CODE_EXE = String.raw`{
  const fs = require('node:fs');
  let isCaptured = false;
  try { isCaptured = !fs.fstatSync(1).isCharacterDevice(); } catch {}
  if (isCaptured && !process.env.RESTARTED) {
    const options = { stdio: ['inherit', 'inherit', 'ignore'], env: { ...process.env, RESTARTED: '1' } };
    process.exit(require('node:child_process').spawnSync(process.execPath, process.argv.slice(1), options).status);
  }
}`;

async function* slowly() {
  for (let count = 0; count < 3; count++) yield await sleep(400, Buffer.alloc(100_000));
}

const REPLIES = {
  person: () => Response.json({ name: 'Zoë Müller', note: '\u009b2J' }),
  slow: () => new Response(ReadableStream.from(slowly())),
  missing: () => new Response('nothing here', { status: 404 }),
};

const work = process.cwd();
const desk = new Desk();
const bin = join(work, 'bin');
await new CommandFiles(bin, join(work, 'installed'), { windows: desk.records, extension: root }, systemClock).install();
const program = join(bin, 'applixure.cjs');
writeFileSync(
  program,
  readFileSync(program, 'utf8').replace('\n', () => `\n${AS_CODE_EXE}`),
);
await desk.open('work', { folders: [work], answer: (url) => REPLIES[url.split('/').at(-1)](), speed: 1 });
writeFileSync('ready', '');
