import { jitter, sleep, within } from '../base/clock.ts';
import { asFailure, Failure, isFailure } from '../base/failure.ts';
import { plainText, trimPasted } from '../base/text.ts';
import { type Network, open, retryAfterMs } from '../http/request.ts';
import type { Peer } from '../oauth/oauth-server.ts';
import { type ApiAnswer, type ApiRequest, onlyReads, timeoutMs, UNKNOWN_OUTCOME } from './request.ts';
import { commandError } from '../ipc/messages.ts';
import { describeBases, namedApis, resolveTarget } from '../servers/apis.ts';
import type { Server } from '../servers/server.ts';
import type { Access } from '../terminal/access.ts';

const MAX_RETRIES = 3;
const MAX_REDIRECTS = 5;
const MAX_RETRY_AFTER_MS = 30_000;
const REDIRECTS = [301, 302, 303, 307, 308];

/** The command that waits for a call. */
export interface Caller {
  /** Rejects once the command has gone. */
  tell(answer: ApiAnswer, bytes?: Uint8Array): Promise<void>;
  gone: AbortSignal;
}

export interface ApiResponse {
  response: Response;
  url: URL;
  peer: Peer;
}

function addressOf(target: string, server: Server): URL {
  const url = resolveTarget(target, server);
  if (url) return url;
  const fix = `It must be ${describeBases(server)}. Add other APIs to the setting ${server.section}.apis.`;
  throw commandError('usage', plainText(`The target is not under a known API. ${fix}`));
}

function peerAt({ host }: URL, server: Server): Peer {
  const { section, caFile } = server;
  return { name: `the API at ${host}`, section, caFile, addressSetting: namedApis(server).size ? 'apis' : 'serverUrl' };
}

export function locationOf({ response, url }: ApiResponse): URL | undefined {
  const location = REDIRECTS.includes(response.status) && response.headers.get('location');
  return location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
}

/** One `applixure api` request, with the recoveries that are safe. */
export class ApiCall {
  constructor(
    private readonly request: ApiRequest,
    private readonly body: Uint8Array,
    private readonly caller: Caller,
    private readonly access: Access,
    private readonly network: Network,
  ) {}

  /** Resolves with the reply that stands, whatever its status. */
  async run(): Promise<ApiResponse> {
    const { request, access, caller } = this;
    const grant = access.grant(request.provider);
    const reads = onlyReads(request.method);
    const typed = trimPasted(request.target);
    let target = request.query ? `${typed}${typed.includes('?') ? '&' : '?'}${request.query}` : typed;
    let [retries, redirects, refreshed] = [0, 0, false];
    for (let rejectedToken: string | undefined; ;) {
      // All is looked up for each try: the user can stop, sign out or change the settings during a wait.
      const { server } = grant.source.config;
      const url = addressOf(target, server);
      const { accessToken, serverId } = await access.session(grant, { scopes: request.scopes, rejectedToken });
      if (serverId !== server.id) throw new Failure('settings', 'The settings changed during the call. Try again.');
      rejectedToken = undefined;

      const reply = await this.send(url, peerAt(url, server), accessToken).catch((error: unknown) => {
        // A kept connection can be closed by the server at the moment when it is used.
        if (reads && !retries++ && isFailure(error, 'network', 'hang-up') && !error.unsent) return;
        throw reads || asFailure(error).unsent ? error : withUnknownOutcome(error);
      });
      if (!reply) continue;
      const { status, headers } = reply.response;
      const next = reads ? locationOf(reply) : undefined;
      const busy = reads && [429, 503].includes(status) && retries < MAX_RETRIES;
      const wait = busy ? retryAfterMs(headers) || jitter(this.network.clock, 500 * 2 ** retries) : Infinity;
      if (status === 401 && !refreshed) [refreshed, rejectedToken] = [true, accessToken];
      else if (next?.origin === url.origin && resolveTarget(next.href, server) && redirects++ < MAX_REDIRECTS)
        target = next.href;
      else if (wait > MAX_RETRY_AFTER_MS) return reply;

      void reply.response.body?.cancel().catch(() => undefined);
      await caller.tell({ sent: false });
      if (!busy) continue;
      retries++;
      await caller.tell({ note: `HTTP ${status}. Trying again in ${Math.ceil(wait / 1000)} s.` });
      await sleep(this.network.clock, wait);
    }
  }

  private async send(url: URL, peer: Peer, token: string): Promise<ApiResponse> {
    const { request, network, caller } = this;
    // Uncompressed, so that the bytes and their count are the server's own.
    const headers = new Headers({ accept: 'application/json, */*', 'accept-encoding': 'identity' });
    for (const [name] of request.headers) headers.delete(name);
    // fetch takes each character of a value as one byte.
    for (const [name, value] of request.headers) headers.append(name, Buffer.from(value).toString('latin1'));
    headers.set('authorization', `Bearer ${token}`);
    await caller.tell({ sent: true });
    const response = open(network, peer, url, {
      method: request.method,
      headers: Object.fromEntries(headers),
      body: this.body.length ? this.body : undefined,
      signal: caller.gone,
      // With 'manual', VS Code would ignore http.electronFetch.
      redirect: network.proxy(url).electronFetch ? 'error' : 'manual',
    });
    const seconds = Math.round(timeoutMs(request) / 1000);
    const late = () =>
      new Failure('unavailable', `No answer came from ${peer.name} within ${seconds} s. Try again later.`);
    return { response: await within(network.clock, timeoutMs(request), response, late), url, peer };
  }
}

/** In place of the failure's own advice, which is to try again. */
function withUnknownOutcome(error: unknown): Failure {
  const { kind, message } = asFailure(error);
  return new Failure(kind, `${message.split(/(?<=\.) /)[0]} ${UNKNOWN_OUTCOME}`);
}
