import { sleep } from '../base/clock.ts';
import { asFailure, Failure } from '../base/failure.ts';
import { plainText, shorten } from '../base/text.ts';
import { ambiguousApiOf, baseOf, describeBases, resolveTarget, type ApiServer } from '../servers/apis.ts';
import { CommandError, needsUserError, usageError } from './command-error.ts';
import { RepeatPolicy } from './repeat.ts';
import { isWrite, METHOD_OVERRIDE, UNKNOWN_OUTCOME, type ApiRequest } from './request.ts';
import { discard, type ApiResponse } from './response.ts';
import { sendOnce, type CallContext, type Credential } from './send.ts';
import { hide } from './trace.ts';

export function addressOf(target: string, server: ApiServer): URL {
  const ambiguous = ambiguousApiOf(target, server);
  if (ambiguous) throw needsUserError(plainText(ambiguous.problem));
  const url = resolveTarget(target, server);
  if (url) return url;
  const fix = `It must be ${describeBases(server)}. Add other APIs to the setting ${server.section}.apis.`;
  throw usageError(plainText(`The target is not under a known API. ${fix}`));
}

/** Keeps an error's first sentence. The rest can advise to try again, which could carry a write out twice. */
export function causeOf(error: unknown): string {
  const { message } = error instanceof CommandError ? error : asFailure(error);
  return message.split(/(?<=\.) /)[0] ?? message;
}

/** The GET that follows a write's 303. */
function resultOf(write: ApiRequest): ApiRequest {
  const headers = write.headers.filter(([name]) => !/^(content-|if-)/i.test(name) && !METHOD_OVERRIDE.test(name));
  return { ...write, method: 'GET', target: '', query: '', headers, body: new Uint8Array() };
}

/** One request, with its safe recoveries and redirects. */
export class Exchange {
  /** True once a write has been answered with a 303 that is being followed. */
  hasWritten = false;

  constructor(
    private request: ApiRequest,
    private readonly credential: Credential,
    private readonly context: CallContext,
  ) {}

  /** Resolves with the response that stands, whatever its status. */
  async run(firstTarget: string): Promise<ApiResponse> {
    const { credential, context } = this;
    const { listener, network } = context;
    const policy = new RepeatPolicy(this.request.options ?? {}, credential, network.clock);
    let target = firstTarget;
    let withToken = true;

    for (;;) {
      const { method } = this.request;
      const writes = isWrite(this.request);
      const server = credential.server();
      const url = withToken ? addressOf(target, server) : new URL(target);
      const token = withToken ? await credential.token(url) : undefined;
      const call = `${method} ${shorten(hide(context.secrets(), url.pathname), 300)} as ${credential.name}`;
      await listener.sent(true);
      const reply = await sendOnce(this.request, { url, server, token }, context).catch(asFailure);
      if (reply instanceof Failure) {
        if (policy.shouldReconnect(writes, reply)) continue;
        if (reply.unsent || !writes) throw reply;
        throw new Failure(reply.kind, `${causeOf(reply)} That was for ${call}. ${UNKNOWN_OUTCOME}`);
      }

      const { status } = reply.response;
      if (status === 401 && !this.hasWritten) await listener.sent(false);
      const route = { base: baseOf(url, server) ?? url.origin, name: `${method} ${url.pathname}` };
      const next = await policy.after(reply, { writes, token, route });
      if (!next) return { ...reply, call, refusal: policy.refusal, writeStatus: this.hasWritten ? 303 : undefined };
      discard(reply);

      if (next.action === 'replace token') await credential.replace();
      if (next.action === 'wait') {
        await listener.note(`HTTP ${status}. Trying again in ${Math.ceil(next.ms / 1000)} s.`);
        await sleep(network.clock, next.ms);
      }
      if (next.action === 'follow') {
        target = next.url.href;
        withToken = next.withToken;
        if (writes) {
          this.hasWritten = true;
          this.request = resultOf(this.request);
        }
      }
    }
  }
}
