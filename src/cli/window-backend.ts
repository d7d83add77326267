import type { Socket } from 'node:net';
import { Channel } from '../ipc/channel.ts';
import { type Answer, isCommandError, commandError, type Request } from '../ipc/messages.ts';

/** The window answers well within this, even when a server does not. */
export const ANSWER_MS = 45_000;
export const FROZEN = 'VS Code did not answer in time. Reload its window.';
const MAX_TRIES = 5;

/** The window's answers to one request. Each is undefined once the window has gone. */
export interface Answers {
  /** Throws the window's commandError. */
  next(timeoutMs?: number): Promise<Answer | undefined>;
  bytes(count: number): Promise<Buffer | undefined>;
}

/** Sends a request. When `read` gives nothing, the window went away at a harmless moment, and it is sent again. */
export type Ask = <T>(
  request: Request,
  read: (answers: Answers) => Promise<T | undefined>,
  body?: Uint8Array,
) => Promise<T>;

function answersFrom(channel: Channel): Answers {
  return {
    async next(timeoutMs = ANSWER_MS) {
      let timer: NodeJS.Timeout | undefined;
      const late = new Promise((resolve) => {
        timer = setTimeout(() => resolve(commandError('failure', FROZEN)), timeoutMs);
      });
      const answer = await Promise.race([channel.receive(), late]);
      clearTimeout(timer);
      if (isCommandError(answer)) throw Object.assign(new Error(answer.message), { exitCode: answer.exitCode });
      return answer as Answer | undefined;
    },
    bytes: (count) => channel.receiveBytes(count),
  };
}

export function askerFor(connect: (provider?: string) => Promise<Socket>): Ask {
  return async (request, read, body) => {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const channel = new Channel(await connect(request.provider));
      void channel.send(request, body);
      const result = await read(answersFrom(channel)).finally(() => channel.socket.destroy());
      if (result !== undefined) return result;
    }
    const cause = 'VS Code dropped the request, as a window does that still runs an older Applixure Account.';
    throw commandError('needsUser', `${cause} Reload the window, then try again.`);
  };
}
