// Runs the same API call as the command does, and converts each response into a `Response` object.
import { callInSteps } from '../core/api/call.ts';
import { asCommandError, CommandError, describeError } from '../core/api/command-error.ts';
import {
  isReadMethod,
  isWrite,
  withBodyType,
  type ApiListener,
  type ApiRequest,
  type ResponseHead,
} from '../core/api/request.ts';
import { checkedTarget } from '../core/api/target.ts';
import { untilAborted } from '../core/base/abort.ts';
import type { Network } from '../core/http/network.ts';
import type { ClientAccounts } from './accounts.ts';
import { credentialOf, requireKnownApi } from './credential.ts';
import { ApplixureError } from './error.ts';
import type { AccountRef, RequestOptions } from './options.ts';

function toApiRequest(target: string, options: RequestOptions, paginate: boolean): ApiRequest {
  const method = options.method?.toUpperCase() ?? 'GET';
  const headers = Object.entries(options.headers ?? {});
  const hasJson = options.json !== undefined;
  if (hasJson && options.body !== undefined) throw new TypeError('Pass either json or body, not both.');
  const body = Buffer.from(hasJson ? JSON.stringify(options.json) : (options.body ?? ''));
  if (body.length && isReadMethod(method)) throw new TypeError('A body needs a method such as POST.');
  const query = Object.entries(options.query ?? {})
    .filter(([, value]) => value !== undefined)
    .map((pair) => pair.map((part) => encodeURIComponent(String(part))).join('='))
    .join('&');
  return {
    method,
    target: checkedTarget({ method, target, headers, query }),
    query,
    headers: withBodyType(headers, body),
    body,
    options: { paginate },
  };
}

function withCa(network: Network, ca: string[] | undefined): Network {
  return { ...network, fetch: (url, options) => network.fetch(url, { ...options, ca }) };
}

/** Collects each response, and records how far the call has progressed. */
class Collector implements ApiListener {
  /** True after a request has been sent, unless it is known that the server did not act on it. */
  mayHaveActed = false;
  /** The status and headers of the response that has not been taken yet. */
  lastHead?: ResponseHead;
  taken = 0;
  private chunks: Buffer[] = [];

  constructor(private readonly signal?: AbortSignal) {}

  approve = () => Promise.resolve(true);
  retrying = () => Promise.resolve();
  note = () => Promise.resolve();
  trace = () => Promise.resolve();

  sent(mayHaveActed: boolean): Promise<void> {
    if (mayHaveActed) this.signal?.throwIfAborted();
    this.mayHaveActed = mayHaveActed;
    return Promise.resolve();
  }

  head(head: ResponseHead): Promise<void> {
    this.lastHead = head;
    return Promise.resolve();
  }

  body(bytes: Uint8Array): Promise<void> {
    this.chunks.push(Buffer.from(bytes));
    return Promise.resolve();
  }

  take(): Response {
    const { status = 0, reason, headers } = this.lastHead ?? {};
    const body = this.chunks.length ? Buffer.concat(this.chunks) : null;
    this.lastHead = undefined;
    this.chunks = [];
    this.taken++;
    // The `Response` constructor rejects a status above 599.
    return new Response(body, { status: Math.min(status, 599), statusText: reason, headers });
  }
}

function messageOf(error: CommandError): string {
  return describeError({ ...error.fields, commandAdvice: undefined });
}

function toPublicError(thrown: unknown, isMidList: boolean): Error {
  if (thrown instanceof ApplixureError || thrown instanceof TypeError) return thrown;
  const error = asCommandError(thrown);
  if (error.fields.code === 'usage') return new TypeError(messageOf(error));
  return new ApplixureError(isMidList ? 'incomplete' : error.publicCode, messageOf(error));
}

/** Yields the response, whatever its status. With `paginate` it yields each page, and rejects at an HTTP error. */
export async function* responses(
  accounts: ClientAccounts,
  ref: AccountRef,
  target: string,
  options: RequestOptions,
  paginate: boolean,
): AsyncGenerator<Response, void> {
  const { signal } = options;
  const collector = new Collector(signal);
  let writes = false;
  try {
    const request = toApiRequest(target, options, paginate);
    writes = isWrite(request);
    const account = await accounts.find(ref);
    requireKnownApi(account, request.target);
    const context = {
      network: withCa(accounts.host.network, account.ca),
      listener: collector,
      signal,
      secrets: () => [],
    };
    const steps = callInSteps(request, credentialOf(accounts, account, options), context);
    // The signal is checked here too, because the request's own signal does not end a wait for a token or a
    // Retry-After.
    while (!(await untilAborted(steps.next(), signal)).done) yield collector.take();
    if (!paginate) yield collector.take();
  } catch (error) {
    if (signal?.aborted && writes && collector.mayHaveActed) {
      const outcome = collector.lastHead?.outcome ?? 'unknown';
      throw toPublicError(new CommandError({ code: 'local', problem: 'The request was aborted.', outcome }), false);
    }
    signal?.throwIfAborted();
    if (!(error instanceof CommandError && error.fields.code === 'http-error')) {
      // Reload the accounts, because the user may have fixed a certificate error by editing caFile, which fires no
      // event.
      accounts.forget();
      throw toPublicError(error, collector.taken > 0);
    }
    const response = collector.take();
    if (paginate) throw new ApplixureError('incomplete', messageOf(error), response);
    yield response;
  }
}
