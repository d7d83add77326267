// Creates the extension's side of the `applixure` command. This module is loaded only in a window that needs it.
import { CommandBackend } from '../../bridge/backend/command-backend.ts';
import { Presence } from '../../bridge/presence.ts';
import { Responder } from '../../bridge/responder.ts';
import type { Places } from '../../bridge/window-record.ts';
import type { Network } from '../../core/http/network.ts';
import { CommandFiles } from './command-files.ts';
import type { Allowed } from './permission.ts';
import { type AccountServices, windowAccounts } from './window-accounts.ts';

/** The facts about the window that the service needs. */
export interface ServedWindow {
  allowed: () => Allowed[];
  workspace: () => { workspace: string; folders: string[] };
  recordName: string;
  /** The folder that is added to PATH in the workspace's terminals. */
  bin: string;
  /** The folder into which Install Command in PATH puts the launcher. */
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
