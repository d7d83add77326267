#!/usr/bin/env node
// The `applixure` command. Scripts call a window's `token` and `api` in loops, and parsing the whole program would add up
// to a third to each call. So the build makes a small program of start.ts for each of the two, beside the whole one.
import { join } from 'node:path';
import { runProgram } from './compile-cache.ts';
import { wantsKey } from './environment.ts';

const [, , subcommand = ''] = process.argv;
const hasOwnProgram = ['token', 'api'].includes(subcommand) && !wantsKey(process.env);
const program = hasOwnProgram ? subcommand : 'all';
const use = ['token', 'api', 'batch', 'status'].includes(subcommand) ? subcommand : 'other';
runProgram(join(__dirname, `applixure-${program}.cjs`), `${program}-${use}`);
