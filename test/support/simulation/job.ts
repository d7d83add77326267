// Processes with keys in their environment, on a simulated clock, disk and server.
import { keyBackend } from '../../../src/command/keys/key-accounts.ts';
import { FolderWithOverflow, NO_DISK } from '../../../src/command/keys/token-folder.ts';
import { Folder } from '../../../src/core/store/folder.ts';
import { simulatedDisk } from './disk.ts';
import { runCommand, SimulatedApi } from './terminal.ts';
import { World } from './world.ts';

export const KEY_VARIABLES = { APPLIXURE_CLI_KEY_ID: 'id', APPLIXURE_CLI_KEY_SECRET: 'hush-hush-hush' };

export function simulatedJob({ hasFolder = true, usual = KEY_VARIABLES } = {}) {
  const world = new World();
  const { server } = world;
  server.lifetime = 3600;
  // It only lends its clock and its folder. Every request stays in the simulation.
  const machine = world.add();
  const api = new SimulatedApi(machine);
  const fetch = (url, options) => (url.endsWith('/token') ? machine.network.fetch : api.fetch)(url, options);
  /** The temporary folder, which has room when `world.diskIsFull` is set. */
  const temporaryFiles = new Map();
  const temporaryDisk = machine.slow(
    'temporary',
    2,
    simulatedDisk(temporaryFiles, () => {}, { ...world, isFull: () => false }),
  );
  const temporary = new Folder(temporaryDisk, machine.clock);
  const folder = new FolderWithOverflow(machine.folder.disk, machine.clock, async () => temporary);
  const openFolder = async () =>
    hasFolder ? { path: '/tokens', folder } : { folder: new Folder(NO_DISK, machine.clock) };
  const warnings = [];
  function applixure(line, variables = {}, options = {}) {
    const env = { ...usual, ...variables };
    const backend = keyBackend({
      env,
      warn: async (text) => warnings.push(text),
      network: { ...machine.network, fetch },
      openFolder,
    });
    return runCommand(line.split(' '), backend, { env, clock: machine.clock, ...options });
  }
  const run = (...args) => world.run(applixure(...args));
  async function script(calls, line) {
    const codes = [];
    while (codes.length < calls) codes.push((await applixure(line)).code);
    return codes;
  }
  /** Gives the distinct exit codes. */
  async function many(scripts, calls, line) {
    const codes = await world.run(Promise.all(Array.from({ length: scripts }, () => script(calls, line))));
    return [...new Set(codes.flat())];
  }
  return { world, machine, server, api, warnings, temporaryFiles, start: applixure, run, many };
}
