#!/usr/bin/env node
// The `applixure` command. It is a program of its own, which the build writes to dist/cli.cjs.
import { MESSAGE_FILE_VARIABLE } from '../ipc/window-record.ts';
import { backendFor } from './backend.ts';
import { openErrorOutput, openOutput } from './output.ts';
import { run } from './run.ts';

const { env, argv } = process;
const io = {
  backend: backendFor(env, __dirname),
  env,
  input: () => process.stdin,
  out: openOutput(1),
  err: openErrorOutput(env[MESSAGE_FILE_VARIABLE]),
};

void run(argv.slice(2), io).then((exitCode) => process.exit(exitCode));
