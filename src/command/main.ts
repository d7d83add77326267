#!/usr/bin/env node
// The `applixure` command, which the build writes to dist/cli.cjs. It only picks one of two programs, so that Node
// need not parse the other.
import { join } from 'node:path';
import { wantsKey } from './environment.ts';

void import(join(__dirname, wantsKey(process.env) ? 'cli-with-key.cjs' : 'cli-with-window.cjs'));
