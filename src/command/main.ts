#!/usr/bin/env node
// The `applixure` command. Scripts ask a window for a token before each request, and parsing the whole program would add
// a third to that. So the build makes a second one of start.ts, with only what this needs.
import { join } from 'node:path';
import { wantsKey } from './environment.ts';

const onlyAsksForToken = process.argv[2] === 'token' && !wantsKey(process.env);
void import(join(__dirname, onlyAsksForToken ? 'applixure-token.cjs' : 'applixure-all.cjs'));
