// Builds the extension's side of the `applixure` command. It is loaded only in a window that needs it.
import type { Fetch, Network } from './http/network.ts';
import { nodeFetch } from './http/node-fetch.ts';
import type { Services } from './services.ts';
import { Access } from './terminal/access.ts';
import { EditorBackend } from './terminal/editor-backend.ts';
import { CommandFiles } from './terminal/command-files.ts';
import { Presence } from './ipc/presence.ts';
import { Responder } from './ipc/responder.ts';
import { ScriptTokens } from './terminal/script-tokens.ts';
import type { CommandService, CommandWindow } from './terminal/command-service.ts';

export function createTerminalServices(
  providers: readonly Services[],
  network: Network,
  window: CommandWindow,
): CommandService {
  const { clock, log } = network;
  const { allowed, workspace, recordName, bin, installed, places } = window;
  const sources = providers.map(
    ({ config, servers, sessions, accounts, tokens, creator }) =>
      new ScriptTokens(config, servers, sessions, accounts, tokens, creator, clock),
  );
  // Only VS Code's fetch can get through a proxy that wants a Windows login.
  const fetch: Fetch = (url, options) =>
    network.proxy(new URL(url)).electronFetch ? network.fetch(url, options) : nodeFetch(url, options);
  const responder = new Responder(
    new EditorBackend(new Access(sources, allowed), workspace, { ...network, fetch }),
    clock,
  );
  const serve = responder.serve.bind(responder);
  const presence = new Presence(places.windows, recordName, performance.timeOrigin, serve, clock, log);
  const files = new CommandFiles(bin, installed, places, clock);
  presence.beating.on(() => void files.replaceOlderProgram().catch(() => undefined));
  return { files, presence, responder };
}
