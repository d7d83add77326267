// What a window and the command's service give each other.
import type { Places } from '../ipc/window-record.ts';
import type { Workspace } from './editor-backend.ts';
import type { CommandFiles } from './command-files.ts';
import type { Allowed } from './permission.ts';
import type { Presence } from '../ipc/presence.ts';
import type { Responder } from '../ipc/responder.ts';

export interface CommandWindow {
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
