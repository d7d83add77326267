// Runs the command's own API call, and makes a `Response` of each reply.
import * as vscode from 'vscode';
import { callInSteps } from '../core/api/call.ts';
import { CommandError, EXIT } from '../core/api/command-error.ts';
import {
  type ApiListener,
  type ApiRequest,
  type Head,
  isReadMethod,
  isWrite,
  UNKNOWN_OUTCOME,
  withBodyType,
} from '../core/api/request.ts';
import { checkedTarget } from '../core/api/target.ts';
import { systemClock } from '../core/base/clock.ts';
import { asFailure, Failure } from '../core/base/failure.ts';
import { silentLog } from '../core/base/log.ts';
import { editorNetwork } from '../core/http/editor-network.ts';
import type { Network } from '../core/http/network.ts';
import { accounts } from './accounts.ts';
import { credentialOf, requireKnownApi } from './credential.ts';
import { ApplixureError } from './error.ts';
import type { AccountRef, RequestOptions } from './options.ts';

/** Advice about the command's flags and subcommands, which an extension's user does not have. */
const FOR_THE_COMMAND = /(^|\s)--?[a-zA-Z]|"applixure /;

function toApiRequest(target: string, options: RequestOptions, paginate: boolean): ApiRequest {
  const method = options.method?.toUpperCase() ?? 'GET';
  const headers = Object.entries(options.headers ?? {});
  const hasJson = options.json !== undefined;
  if (hasJson && options.body !== undefined) throw new TypeError('Give json or body, not both.');
  const body = Buffer.from(hasJson ? JSON.stringify(options.json) : (options.body ?? ''));
  if (body.length && isReadMethod(method)) throw new TypeError('A body needs a method such as POST.');
  const query = Object.entries(options.query ?? {})
    .filter(([, value]) => value !== undefined)
    .map((pair) => pair.map((part) => encodeURIComponent(String(part))).join('='))
    .join('&');
  return {
    method,
    target: checkedTarget(target, method),
    query,
    headers: withBodyType(headers, body),
    body,
    options: { paginate },
  };
}

function networkFor(ca: string[] | undefined): Network {
  const { fetch, proxy } = editorNetwork(() => vscode.workspace.getConfiguration('http'));
  return { fetch: (url, options) => fetch(url, { ...options, ca }), proxy, clock: systemClock, log: silentLog };
}

/** Collects each reply, and how far the call has got. */
class Collector implements ApiListener {
  mayHaveActed = false;
  /** Of the reply that has not been taken yet. */
  lastHead?: Head;
  taken = 0;
  private chunks: Buffer[] = [];

  constructor(private readonly signal?: AbortSignal) {}

  approve = () => Promise.resolve(true);
  note = () => Promise.resolve();
  trace = () => Promise.resolve();

  sent(mayHaveActed: boolean): Promise<void> {
    if (mayHaveActed) this.signal?.throwIfAborted();
    this.mayHaveActed = mayHaveActed;
    return Promise.resolve();
  }

  head(head: Head): Promise<void> {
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
    // A `Response` takes no status above 599.
    return new Response(body, { status: Math.min(status, 599), statusText: reason, headers });
  }
}

/** `hasLeft` says that a write may have been carried out. */
function explain(error: unknown, collector: Collector, hasLeft: boolean): Error {
  if (error instanceof ApplixureError || error instanceof TypeError) return error;
  const sentences = (error instanceof CommandError ? error : asFailure(error)).message.split(/(?<=\.) /);
  const message = sentences.filter((sentence, at) => !at || !FOR_THE_COMMAND.test(sentence)).join(' ');
  if (error instanceof CommandError && error.exitCode === EXIT.usage) return new TypeError(message);
  if (error instanceof CommandError || collector.taken) return new ApplixureError('incomplete', message);
  // A certificate's failure may be mended by now, in a caFile whose edit fires no event.
  accounts().forget();
  return new ApplixureError(hasLeft ? 'outcome-unknown' : 'unreachable', message);
}

/** The reply, or with `paginate` each page. One with an HTTP error is the last. */
export async function* replies(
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
    const account = await accounts().find(ref);
    requireKnownApi(account, request.target);
    const context = { network: networkFor(account.ca), listener: collector, signal, secrets: () => [] };
    const steps = callInSteps(request, credentialOf(account, options), context);
    while (!(await untilAborted(steps.next(), signal)).done) yield collector.take();
    if (!paginate) yield collector.take();
  } catch (error) {
    const isUnsent = error instanceof Failure && error.unsent;
    const hasLeft = writes && collector.mayHaveActed && !isUnsent;
    if (signal?.aborted && hasLeft)
      throw new ApplixureError('outcome-unknown', `The request was aborted. ${UNKNOWN_OUTCOME}`);
    signal?.throwIfAborted();
    const isHttpError = (collector.lastHead?.status ?? 0) >= 300;
    if (isHttpError) yield collector.take();
    if (!isHttpError || paginate) throw explain(error, collector, hasLeft);
  }
}

/** Also ends a wait that the request's own signal does not reach, such as for a token or a Retry-After. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(new Error('Aborted.'));
    signal?.addEventListener('abort', abort);
    work.finally(() => signal?.removeEventListener('abort', abort)).then(resolve, reject);
  });
}
