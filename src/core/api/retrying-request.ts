import { sleep } from '../base/clock.ts';
import { Failure } from '../base/failure.ts';
import { plainText, shorten } from '../base/text.ts';
import { ambiguousApiOf, baseOf, describeBases, resolveTarget, type ApiServer } from '../servers/apis.ts';
import { asCommandError, CommandError, needsUserError, type Outcome } from './command-error.ts';
import { RetryPolicy, type NextStep } from './retry-policy.ts';
import { isWrite, METHOD_OVERRIDE, type ApiRequest } from './request.ts';
import { discard, type ApiResponse } from './response.ts';
import { sendOnce, type CallContext, type Credential } from './send.ts';
import { hide } from './trace.ts';

export function requireUnambiguous(target: string, server: ApiServer): void {
  const ambiguous = ambiguousApiOf(target, server);
  if (ambiguous) throw needsUserError(plainText(ambiguous.problem));
}

export function urlOfTarget(target: string, server: ApiServer): URL {
  requireUnambiguous(target, server);
  const url = resolveTarget(target, server);
  if (url) return url;
  const fix = `It must be ${describeBases(server)}. Add other APIs to the setting ${server.section}.apis.`;
  throw new CommandError({
    code: 'unknown-api',
    problem: 'The target is not under a known API.',
    advice: plainText(fix),
  });
}

/** Builds the GET request that follows a 303 response to a write. */
function resultOf(write: ApiRequest): ApiRequest {
  const headers = write.headers.filter(([name]) => !/^(content-|if-)/i.test(name) && !METHOD_OVERRIDE.test(name));
  return { ...write, method: 'GET', target: '', query: '', headers, body: new Uint8Array() };
}

/** Sends one request, including any safe retries and redirects. */
export class RetryingRequest {
  /** The outcome of the write so far. It stays `not-sent` for a read. */
  outcome: Outcome = 'not-sent';
  /** True once a write's 303 is being followed with a GET. */
  fetchesResult = false;

  constructor(
    private request: ApiRequest,
    private readonly credential: Credential,
    private readonly context: CallContext,
  ) {}

  /** Resolves with the final response, whatever its status. */
  async run(firstTarget: string): Promise<ApiResponse> {
    const { credential, context } = this;
    const { listener, network } = context;
    const policy = new RetryPolicy(this.request.options ?? {}, credential, network.clock);
    let target = firstTarget;
    let withToken = true;

    for (;;) {
      const { method } = this.request;
      const writes = isWrite(this.request);
      const server = credential.server();
      const url: URL = withToken ? urlOfTarget(target, server) : new URL(target);
      const token: string | undefined = withToken ? await credential.token(url) : undefined;
      const call = `${method} ${shorten(hide(context.secrets(), url.pathname), 300)} as ${credential.name}`;
      await listener.sent(true);
      if (writes) this.outcome = 'unknown';
      let result: ApiResponse;
      try {
        result = await sendOnce(this.request, { url, server, token }, context);
      } catch (error) {
        if (error instanceof Failure && policy.shouldReconnect(writes, error)) continue;
        if (!writes) throw error;
        throw await this.failedWrite(error, call);
      }

      const { status } = result.response;
      if (writes) this.outcome = result.outcome;
      if (writes && result.outcome === 'not-sent') await listener.sent(false);
      const route = { base: baseOf(url, server) ?? url.origin, name: `${method} ${url.pathname}` };
      const next: NextStep | undefined = await policy
        .after(result, { writes, token, route })
        .catch((error: unknown) => {
          discard(result);
          throw error;
        });
      const writeStatus = this.fetchesResult ? 303 : undefined;
      if (!next)
        return { ...result, call, unauthorizedAdvice: policy.unauthorizedAdvice, outcome: this.outcome, writeStatus };
      discard(result);

      if (next.action === 'replace token') await credential.replace();
      if (next.action === 'wait') {
        await listener.retrying({ status, waitMs: next.ms });
        await sleep(network.clock, next.ms);
      }
      if (next.action === 'follow') {
        target = next.url.href;
        withToken = next.withToken;
        if (writes) {
          this.fetchesResult = true;
          this.request = resultOf(this.request);
        }
      }
    }
  }

  /** Returns the error for a write that got no response. */
  private async failedWrite(error: unknown, call: string): Promise<unknown> {
    if (error instanceof Failure && error.unsent) {
      this.outcome = 'not-sent';
      await this.context.listener.sent(false);
      return error;
    }
    const { fields } = asCommandError(error);
    return new CommandError({ ...fields, problem: `${fields.problem} The request was ${call}.` });
  }
}
