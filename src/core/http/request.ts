import { RequestAborter } from '../base/abort.ts';
import { asFailure, cancelled, Failure, isFailure, noAnswer } from '../base/failure.ts';
import { readLimited } from '../base/read-limited.ts';
import { systemCas, loadCaFile } from './certificate-authorities.ts';
import type { ResponseHeaders } from './headers.ts';
import { urlSetting, networkFailure } from './network-failure.ts';
import type { FetchOptions, HttpResponse, Network, Peer } from './network.ts';
import { openOnce } from './open-once.ts';

const MAX_RESPONSE_BYTES = 1 << 20;

export interface Request {
  method: string;
  headers: Record<string, string>;
  body?: string;
  /** This signal is aborted when the user cancels. */
  signal?: AbortSignal;
}

export interface TextResponse {
  status: number;
  headers: ResponseHeaders;
  text: string;
}

async function readBody(response: HttpResponse, { name, section }: Peer): Promise<string> {
  if (!response.body) return '';
  const isAnnouncedTooLarge = Number(response.headers.get('content-length')) > MAX_RESPONSE_BYTES;
  const bytes = isAnnouncedTooLarge ? undefined : await readLimited(response.body, MAX_RESPONSE_BYTES);
  if (bytes) return new TextDecoder().decode(bytes);
  const advice = `Check ${section}.serverUrl and ${section}.endpoints.`;
  throw new Failure('oversized', `${name} sent a response over 1 MB.`, advice);
}

function throwUnsent(error: unknown): never {
  const failure = asFailure(error);
  failure.unsent = true;
  throw failure;
}

/** The names of the servers whose certificates the command could verify only with the system's CAs. */
const needSystemCas = new Set<string>();

const isUntrusted = (error: unknown): error is Failure => isFailure(error, 'certificate') && error.unsent;

/**
 * Sends a request that trusts both `caFile` and the default CAs. The two sets are tried in turn, because listing the
 * system's CAs can take 40 seconds. That is safe, because a certificate check fails before anything is sent.
 */
async function openWithCaFile(network: Network, server: Peer, url: URL, init: FetchOptions): Promise<HttpResponse> {
  const authorities = await loadCaFile(server).catch(throwUnsent);
  let reason: unknown;
  for (const useFile of authorities.editorsFirst ? [false, true] : [true, false]) {
    try {
      const response = await openOnce(network, server, url, init, useFile ? authorities : undefined);
      authorities.editorsFirst = !useFile;
      return response;
    } catch (error) {
      if (!isUntrusted(error)) throw error;
      if (useFile) reason = error;
    }
  }
  throw reason;
}

/** Sends one request with the CAs that the server needs, and resolves when the response begins. */
export async function open(network: Network, server: Peer, url: URL, init: FetchOptions): Promise<HttpResponse> {
  const withSystems = async () => openOnce(network, server, url, { ...init, ca: await systemCas() });
  if (needSystemCas.has(server.name)) return withSystems();
  try {
    return await (server.caFile ? openWithCaFile(network, server, url, init) : openOnce(network, server, url, init));
  } catch (error) {
    if (!server.withoutEditor || !isUntrusted(error)) throw error;
    // VS Code adds the system's CAs by itself. The command tries them last, because listing them takes longer than a
    // call.
    const response = await withSystems().catch((second: unknown) => {
      throw isUntrusted(second) ? error : second;
    });
    needSystemCas.add(server.name);
    return response;
  }
}

/** Sends one request and reads its whole response within `ms`. */
export async function send(
  network: Network,
  server: Peer,
  url: string,
  request: Request,
  ms: number,
): Promise<TextResponse> {
  const aborter = new RequestAborter(request.signal);
  const read = async () => {
    // These requests are minutes apart, so a keep-alive connection would only leave an idle socket.
    const headers = { ...request.headers, connection: 'close' };
    // VS Code ignores http.electronFetch for a request whose redirect mode is 'manual'.
    const options: FetchOptions = { ...request, headers, signal: aborter.signal, redirect: 'error' };
    // The connection timeout ends before the request's own timeout, because its error can name the cause.
    options.readyMs = 0.9 * ms;
    options.isWatched = !!request.signal;
    const response = await open(network, server, new URL(url), options);
    const text = await readBody(response, server).catch((error: unknown) => {
      throw networkFailure(error, new URL(url), server);
    });
    return { status: response.status, headers: response.headers, text };
  };
  try {
    return await aborter.wait(network.clock, ms, read(), () => noAnswer(server.name, urlSetting(server)));
  } catch (error) {
    throw request.signal?.aborted ? cancelled() : error;
  } finally {
    aborter.release();
  }
}
