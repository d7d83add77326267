import { sleep } from '../base/clock.ts';
import { usageError } from '../base/command-error.ts';
import { asFailure, Failure } from '../base/failure.ts';
import { plainText, trimPasted } from '../base/text.ts';
import type { Network } from '../http/network.ts';
import { baseOf, describeBases, resolveTarget } from '../servers/apis.ts';
import type { Server } from '../servers/server.ts';
import type { Credential } from './credential.ts';
import { isSafeToRepeat, RepeatPolicy } from './repeat.ts';
import { deliver } from './reply.ts';
import { type ApiListener, type ApiRequest, problemWith, UNKNOWN_OUTCOME } from './request.ts';
import { type ApiResponse, discard } from './response.ts';
import { sendOnce } from './send.ts';

/** What a call runs in. */
export interface CallContext {
  network: Network;
  listener: ApiListener;
  /** Aborts when nobody waits for the call any more. */
  signal?: AbortSignal;
}

function withQuery({ target, query }: ApiRequest): string {
  const typed = trimPasted(target);
  if (!query) return typed;
  return `${typed}${typed.includes('?') ? '&' : '?'}${query}`;
}

function addressOf(target: string, server: Server): URL {
  const url = resolveTarget(target, server);
  if (url) return url;
  const fix = `It must be ${describeBases(server)}. Add other APIs to the setting ${server.section}.apis.`;
  throw usageError(plainText(`The target is not under a known API. ${fix}`));
}

/** Keeps the failure's first sentence. The rest advises to try again, which could carry a write out twice. */
function withUnknownOutcome({ kind, message }: Failure): Failure {
  const [cause] = message.split(/(?<=\.) /);
  return new Failure(kind, `${cause} ${UNKNOWN_OUTCOME}`);
}

/** Resolves with the response that stands after all safe recoveries, whatever its status. */
async function sendWithRecovery(
  request: ApiRequest,
  credential: Credential,
  context: CallContext,
): Promise<ApiResponse> {
  const { network, listener, signal } = context;
  const policy = new RepeatPolicy(request.method, credential, network.clock);
  let target = withQuery(request);

  for (;;) {
    const server = credential.server();
    const url = addressOf(target, server);
    const token = await credential.token();
    await listener.sent(true);
    const reply = await sendOnce(request, { url, server, token }, network, signal).catch(asFailure);
    if (reply instanceof Failure) {
      if (policy.shouldReconnect(reply)) continue;
      throw isSafeToRepeat(request.method, !reply.unsent) ? reply : withUnknownOutcome(reply);
    }

    if (reply.response.status === 401) await listener.sent(false);
    const route = { base: baseOf(url, server) ?? url.origin, name: `${request.method} ${url.pathname}` };
    const next = await policy.after(reply, { token, route });
    if (!next) return reply;
    discard(reply);
    if (next.action === 'replace token') await credential.replace(token);
    if (next.action === 'follow') target = next.url.href;
    if (next.action === 'wait') {
      await listener.note(`HTTP ${reply.response.status}. Trying again in ${Math.ceil(next.ms / 1000)} s.`);
      await sleep(network.clock, next.ms);
    }
  }
}

/** Sends one request and gives its reply to the listener. Rejects, with the next step, unless it succeeded. */
export async function callApi(request: ApiRequest, credential: Credential, context: CallContext): Promise<void> {
  const problem = problemWith(request);
  if (problem) throw usageError(problem);
  const reply = await sendWithRecovery(request, credential, context);
  await deliver(request, reply, context.listener, context.network.clock);
}
