// The command's own side of `applixure api`, against a backend that answers from a script.
import { runCommand } from './terminal.ts';
import { sleep } from '../until.ts';

/** Gives the outcome, with the request and body that the backend got. `error` ends the call after the last chunk. */
export async function api(
  flags,
  { status = 200, headers = {}, chunks = ['ok'], error = undefined, pause = 0, ...io } = {},
) {
  const sent = {};
  const backend = {
    async api(_choice, { request, listener }) {
      Object.assign(sent, { request, body: request.body.length ? Buffer.from(request.body) : undefined });
      await listener.head({ status, reason: 'R', headers: Object.entries(headers) });
      for (const chunk of chunks) {
        if (pause) await sleep(pause);
        await listener.body(Buffer.from(chunk));
      }
      if (error) throw error;
    },
  };
  return { ...(await runCommand(['api', ...flags], backend, io)), ...sent };
}
