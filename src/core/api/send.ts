// One try of an API request.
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
  // Uncompressed, so that the bytes and their count are the server's own.
  'accept-encoding': 'identity',
  'user-agent': USER_AGENT,
};

/** Whom an API call is made as. It is asked again for each try, as a permission or a setting can change meanwhile. */
export interface Credential {
  name: string;
  /** A further cause for a 401 to a new token. */
  unauthorizedHint?: string;
  /** The server that issues the tokens. Only its APIs are sent them. */
  server(): ApiServer;
  /** For a request to `url`. `wasRefused` says that the API has just refused the last one. */
  token(url: URL, wasRejected?: boolean): Promise<string>;
  /** Gets rid of the last token, which an API has refused, so that `token` gives another. */
  replace(): Promise<unknown>;
  /** Lets `use` read and change what every call with this credential has learned about APIs that refuse it. */
  withRejectingApis<T>(use: (apis: RejectingApis) => T): Promise<T>;
}

/** What a call runs in. */
export interface CallContext {
  network: Network;
  /** For a caller that reads `caFile` itself, in place of `openOnce`. */
  open?: typeof openOnce;
  listener: ApiListener;
  /** Aborts when nobody waits for the call any more. */
  signal?: AbortSignal;
  /** Text that no trace may show. */
  secrets: () => (string | undefined)[];
}

interface Recipient {
  url: URL;
  server: ApiServer;
  /** None for an address outside the API. It gets none of the user's headers either. */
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

/** Each character of a value is sent as one byte, so this makes it UTF-8. */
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

/** Resolves when the reply begins, whatever its status. */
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
    // It ends before the wait for the response does, which cannot tell whether the request has left.
    readyMs: 0.9 * idleTimeoutMs(request),
    // With 'manual', VS Code would ignore http.electronFetch.
    redirect: network.proxy(url).electronFetch ? 'error' : 'manual',
  });
  const seconds = Math.round(timeoutMs(request) / 100) / 10;
  const late = () =>
    new CommandError({
      code: 'unreachable',
      problem: `No answer came from ${peer.name} within ${seconds} s.`,
      commandAdvice: '--timeout SECONDS can raise that limit.',
    });
  const response = await aborter.wait(network.clock, timeoutMs(request), opening, late);
  // A trace that cannot be shown must not hide that the request was answered.
  if (options?.verbose) await listener.trace(traceResponse(response, secrets())).catch(() => undefined);
  const outcome = isWrite(request) ? outcomeOfStatus(response.status) : 'not-sent';
  return { response, url, peer, server, aborter, outcome, hadToken: !!token };
}
