// One API call, as a function of a request and a credential. It knows no permission, session, socket or editor.
import { quote, trimPasted } from '../base/text.ts';
import { resolveTarget } from '../servers/apis.ts';
import { failureError, usageError } from './command-error.ts';
import { addressOf, causeOf, Exchange } from './exchange.ts';
import { nextPageIn } from './pages.ts';
import { deliver } from './reply.ts';
import { type ApiRequest, DO_NOT_REPEAT, problemWith } from './request.ts';
import type { ApiResponse } from './response.ts';
import type { CallContext, Credential } from './send.ts';

function withQuery({ target, query }: ApiRequest): string {
  const typed = trimPasted(target);
  if (!query) return typed;
  return `${typed}${typed.includes('?') ? '&' : '?'}${query}`;
}

async function callOnce(
  request: ApiRequest,
  target: string,
  credential: Credential,
  context: CallContext,
): Promise<ApiResponse> {
  const exchange = new Exchange(request, credential, context);
  try {
    const reply = await exchange.run(target);
    await deliver(request, reply, context.listener, context.network.clock);
    return reply;
  } catch (error) {
    if (!exchange.hasWritten) throw error;
    throw failureError(`${DO_NOT_REPEAT} Getting its result failed: ${causeOf(error)}`);
  }
}

/** Undefined after the last page. */
function nextPageOf({ response, url, server }: ApiResponse, seen: ReadonlySet<string>): string | undefined {
  let next: URL;
  try {
    const link = nextPageIn(response.headers.get('link'));
    if (link === undefined) return undefined;
    next = new URL(link, url);
  } catch {
    throw failureError('The list may be incomplete: a Link header cannot be read. -i shows it.');
  }
  next.hash = '';
  const problem = `The list is incomplete: its next page, at ${quote(next.origin + next.pathname)},`;
  if (seen.has(next.href)) throw failureError(`${problem} is one that came before. -i shows the links.`);
  if (resolveTarget(next.href, server)) return next.href;
  throw failureError(`${problem} is not under a known API. If it should be, add it to ${server.section}.apis.`);
}

/** Sends one request and gives its reply to the listener. Rejects, with the next step, unless it succeeded. */
export async function callApi(request: ApiRequest, credential: Credential, context: CallContext): Promise<void> {
  const { method, options } = request;
  const problem = problemWith(request);
  if (problem) throw usageError(problem);
  if (options?.paginate && method !== 'GET') throw usageError('--paginate is for GET only.');
  if (options?.verbose) await context.listener.trace(`* As ${credential.name}, at ${credential.server().name}`);

  // A redirect or a link can repeat a token that an earlier request carried.
  const tokens = new Set<string>();
  const hiding = { ...context, secrets: () => [...context.secrets(), ...tokens] };
  const noting = {
    ...credential,
    async token(url: URL) {
      const token = await credential.token(url);
      tokens.add(token);
      return token;
    },
  };

  const seen = new Set<string>();
  let target: string | undefined = withQuery(request);
  while (target !== undefined) {
    seen.add(addressOf(target, credential.server()).href);
    const reply = await callOnce(request, target, noting, hiding);
    if (!options?.paginate) return;
    seen.add(reply.url.href);
    await context.listener.body(Buffer.from('\n'));
    target = nextPageOf(reply, seen);
  }
}
