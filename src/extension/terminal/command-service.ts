// Builds the extension's side of the `applixure` command. It is loaded only in a window that needs it.
import { CommandBackend } from '../../bridge/backend/command-backend.ts';
import { Presence } from '../../bridge/presence.ts';
import { Responder } from '../../bridge/responder.ts';
import type { Places } from '../../bridge/window-record.ts';
import type { Network } from '../../core/http/network.ts';
import { CommandFiles } from './command-files.ts';
import type { Allowed } from './permission.ts';
import { type AccountServices, windowAccounts } from './window-accounts.ts';

/** What the service needs to know about its window. */
export interface ServedWindow {
  allowed: () => Allowed[];
  workspace: () => { workspace: string; folders: string[] };
  recordName: string;
  /** The folder that the workspace's terminals get on PATH. */
  bin: string;
  /** The folder that the command is installed into. */
  installed: string;
  places: Places;
}

export interface CommandService {
  files: CommandFiles;
  presence: Presence;
  responder: Responder;
}

export function createCommandService(
  providers: readonly AccountServices[],
  network: Network,
  window: ServedWindow,
): CommandService {
  const { clock, log } = network;
  const { allowed, workspace, recordName, bin, installed, places } = window;
  const source = windowAccounts(providers, allowed, workspace);
  const responder = new Responder(new CommandBackend(() => source, network), clock);
  const serve = responder.serve.bind(responder);
  const presence = new Presence({
    path: places.windows,
    name: recordName,
    started: performance.timeOrigin,
    serve,
    clock,
    log,
  });
  const files = new CommandFiles(bin, installed, places, clock);
  return { files, presence, responder };
}
