import type { Clock } from '../base/clock.ts';
import type { ProviderServices } from '../sign-in/services.ts';
import { installLaunchers } from './launchers.ts';
import type { Allowed } from './permission.ts';
import { socketAddress, TokenSocket } from './socket.ts';
import { TokenResponder } from './token-responder.ts';

interface Options {
  socketId: string;
  /** The folder to put on PATH. */
  bin: string;
  /** The path of the built command. */
  program: string;
  providers: readonly ProviderServices[];
  allowed: () => Allowed[];
  clock: Clock;
}

/** Installs the `applixure` command, and answers it until closed. */
export async function serveTokenCommand({
  socketId,
  bin,
  program,
  providers,
  allowed,
  clock,
}: Options): Promise<{ address: string; close(): void }> {
  const responder = new TokenResponder(providers, allowed, clock);
  const socket = new TokenSocket(socketAddress(socketId), (request) => responder.respond(request), clock);
  await installLaunchers(bin, program, clock);
  await socket.listen();
  return socket;
}
