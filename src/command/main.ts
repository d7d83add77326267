#!/usr/bin/env node
// The entry point of the `applixure` command. Scripts call `token` and `api` through a window in loops, and parsing the
// whole program would make each call up to a third slower. The build therefore also makes a small program from start.ts
// for each of those two subcommands.
import { join } from 'node:path';
import { runProgram } from './compile-cache.ts';
import { wantsKey } from './environment.ts';

const [, , subcommand = ''] = process.argv;
const hasOwnProgram = ['token', 'api'].includes(subcommand) && !wantsKey(process.env);
const program = hasOwnProgram ? subcommand : 'all';
const use = ['token', 'api', 'batch', 'status'].includes(subcommand) ? subcommand : 'other';
runProgram(join(__dirname, `applixure-${program}.cjs`), `${program}-${use}`);
