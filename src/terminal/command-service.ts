// Builds the extension's side of the `applixure` command. It is loaded only in a window that needs it.
import type { Network } from '../http/network.ts';
import { Presence } from '../ipc/presence.ts';
import { Responder } from '../ipc/responder.ts';
import type { Places } from '../ipc/window-record.ts';
import type { Services } from '../services.ts';
import { Access } from './access.ts';
import { CommandFiles } from './command-files.ts';
import { EditorBackend, type Workspace } from './editor-backend.ts';
import type { Allowed } from './permission.ts';
import { ScriptTokens } from './script-tokens.ts';

/** What the service needs to know about its window. */
export interface ServedWindow {
  allowed: () => Allowed[];
  workspace: () => Workspace;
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
  providers: readonly Services[],
  network: Network,
  window: ServedWindow,
): CommandService {
  const { clock, log } = network;
  const { allowed, workspace, recordName, bin, installed, places } = window;
  const sources = providers.map(
    ({ config, servers, sessions, accounts, tokens, creator }) =>
      new ScriptTokens(config, servers, sessions, accounts, tokens, creator, clock),
  );
  const responder = new Responder(new EditorBackend(new Access(sources, allowed), workspace, network), clock);
  const serve = responder.serve.bind(responder);
  const presence = new Presence(places.windows, recordName, performance.timeOrigin, serve, clock, log);
  const files = new CommandFiles(bin, installed, places, clock);
  presence.beating.on(() => void files.replaceOlderProgram().catch(() => undefined));
  return { files, presence, responder };
}
