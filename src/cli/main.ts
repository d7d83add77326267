#!/usr/bin/env node
// The `applixure` command. It is a program of its own, which the build writes to dist/cli.cjs.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MESSAGE_FILE_VARIABLE, type Places } from '../ipc/window-record.ts';
import { findWindow } from '../ipc/find-window.ts';
import { systemDesktop } from '../ipc/reach-window.ts';
import { openErrorOutput, openOutput } from './output.ts';
import { run } from './run.ts';
import { WindowClient } from '../ipc/client.ts';

const backend = new WindowClient((choice) => {
  const places = JSON.parse(readFileSync(join(__dirname, 'places.json'), 'utf8')) as Places;
  return findWindow({ desktop: systemDesktop(places, () => process.cwd()), env: process.env, choice });
});

void run(process.argv.slice(2), {
  backend,
  env: process.env,
  input: () => process.stdin,
  out: openOutput(1),
  err: openErrorOutput(process.env[MESSAGE_FILE_VARIABLE]),
}).then((code) => process.exit(code));
