// Makes one attempt of an API request.
import { RequestAborter } from '../base/abort.ts';
import type { Network, Peer } from '../http/network.ts';
import { openOnce, USER_AGENT } from '../http/open-once.ts';
import { namedApis, type ApiServer } from '../servers/apis.ts';
import { CommandError } from './command-error.ts';
import type { RejectingApis } from './refresh-limit.ts';
import {
  isWrite,
  outcomeOfStatus,
  idleTimeoutMs,
  timeoutMs,
  type ApiListener,
  type ApiRequest,
  type HeaderList,
} from './request.ts';
import type { ApiResponse } from './response.ts';
import { traceRequest, traceResponse } from './trace.ts';

const DEFAULT_HEADERS = {
  accept: 'application/json, */*',
  // Ask for an uncompressed response, so that the bytes and their count are exactly what the server sent.
  'accept-encoding': 'identity',
  'user-agent': USER_AGENT,
};

/**
 * The account that an API call is made as. It is consulted for each attempt, because a permission or a setting can
 * change between attempts.
 */
export interface Credential {
  name: string;
  /** An extra hint for the error message that is shown when a new token gets a 401. */
  unauthorizedHint?: string;
  /** Returns the server that issues the tokens. The tokens are sent only to that server's APIs. */
  server(): ApiServer;
  /**
   * Returns the token for a request to `url`. `wasRejected` is true if the API has just rejected the previous token.
   */
  token(url: URL, wasRejected?: boolean): Promise<string>;
  /** Discards the token that an API has rejected, so that `token` returns a different one. */
  replace(): Promise<unknown>;
  /**
   * Lets `use` read and update the record of the APIs that reject this credential. All calls with the credential share
   * the record.
   */
  withRejectingApis<T>(use: (apis: RejectingApis) => T): Promise<T>;
}

/** The environment in which an API call runs. */
export interface CallContext {
  network: Network;
  /** Replaces `openOnce`, for a caller that loads `caFile` itself. */
  open?: typeof openOnce;
  listener: ApiListener;
  /** This signal is aborted when nobody is waiting for the call any more. */
  signal?: AbortSignal;
  /** Returns the secrets that must be redacted from --verbose output. */
  secrets: () => (string | undefined)[];
}

interface Recipient {
  url: URL;
  server: ApiServer;
  /** Undefined for a URL outside the API. Such a URL does not receive the user's headers either. */
  token?: string;
}

function peerAt({ url, server, token }: Recipient): Peer {
  const { section, caFile, withoutEditor, proxyHint } = server;
  const name = `the ${token ? 'API' : 'server'} at ${url.host}`;
  return {
    name,
    section,
    caFile,
    withoutEditor,
    proxyHint,
    urlSetting: namedApis(server).size ? 'apis' : 'serverUrl',
  };
}

/** Encodes a header value as UTF-8. Node sends each character of a header value as one byte. */
export function inUtf8([name, value]: [string, string]): [string, string] {
  return [name, Buffer.from(value).toString('latin1')];
}

function headersFor(request: ApiRequest, token?: string): HeaderList {
  const headers = new Map<string, string>();
  for (const [typedName, value] of token ? request.headers.map(inUtf8) : []) {
    const name = typedName.toLowerCase();
    const values = [headers.get(name) ?? [], value.replace(/(?<![\t ])[\t ]+$/, '')].flat();
    headers.set(name, values.join(name === 'cookie' ? '; ' : ', '));
  }
  if (token) headers.set('authorization', `Bearer ${token}`);
  return [...new Map([...Object.entries(DEFAULT_HEADERS), ...headers])];
}

/** Sends the request once. Resolves when the response begins, whatever its status. */
export async function sendOnce(request: ApiRequest, recipient: Recipient, context: CallContext): Promise<ApiResponse> {
  const { method, body, options } = request;
  const { url, server, token } = recipient;
  const { network, open = openOnce, listener, signal, secrets } = context;
  const peer = peerAt(recipient);
  const headers = headersFor(request, token);
  if (options?.verbose) await listener.trace(traceRequest({ ...request, headers }, url, secrets()));

  const aborter = new RequestAborter(signal);
  const opening = open(network, peer, url, {
    method,
    headers: Object.fromEntries(headers),
    body: body.length ? body : undefined,
    signal: aborter.signal,
    // The connection timeout ends before the response timeout, because only it shows that the request was never sent.
    readyMs: 0.9 * idleTimeoutMs(request),
    // VS Code ignores http.electronFetch for a request whose redirect mode is 'manual'.
    redirect: network.proxy(url).electronFetch ? 'error' : 'manual',
  });
  const seconds = Math.round(timeoutMs(request) / 100) / 10;
  const late = () =>
    new CommandError({
      code: 'unreachable',
      problem: `No response came from ${peer.name} within ${seconds} s.`,
      commandAdvice: '--timeout SECONDS can raise that limit.',
    });
  const response = await aborter.wait(network.clock, timeoutMs(request), opening, late);
  // A failure to print the trace must not hide the fact that the server responded.
  if (options?.verbose) await listener.trace(traceResponse(response, secrets())).catch(() => undefined);
  const outcome = isWrite(request) ? outcomeOfStatus(response.status) : 'not-sent';
  return { response, url, peer, server, aborter, outcome, hadToken: !!token };
}
