// One API call, as a function of a request and a credential. It knows no permission, session, socket or editor.
import { quote, trimPasted } from '../base/text.ts';
import { resolveTarget } from '../servers/apis.ts';
import { failureError, usageError } from './command-error.ts';
import { addressOf, causeOf, Exchange } from './exchange.ts';
import { nextPageIn } from './pages.ts';
import { deliver } from './reply.ts';
import { type ApiRequest, DO_NOT_REPEAT, problemWith } from './request.ts';
import type { ApiResponse } from './response.ts';
import { type CallContext, type Credential, inUtf8 } from './send.ts';
import { hide, traceRequest } from './trace.ts';

function withQuery({ target, query }: ApiRequest): string {
  const typed = trimPasted(target);
  if (!query) return typed;
  return `${typed}${typed.includes('?') ? '&' : '?'}${query}`;
}

/** The token comes first, so that a dry run also shows a key that is refused or an account that is read-only. */
async function isApproved(
  request: ApiRequest,
  target: string,
  credential: Credential,
  context: CallContext,
): Promise<boolean> {
  const { method, headers, body } = request;
  const url = addressOf(target, credential.server());
  await credential.token(url);
  const secrets = context.secrets();
  const trace = traceRequest(method, url, headers.map(inUtf8), body, secrets);
  return context.listener.approve({ account: credential.name, method, url: hide(secrets, url.href), trace });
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
    await deliver(request, reply, context);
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

  let target: string | undefined = withQuery(request);
  if (options?.needsApproval && !(await isApproved(request, target, noting, hiding))) return;

  const seen = new Set<string>();
  while (target !== undefined) {
    seen.add(addressOf(target, credential.server()).href);
    const reply = await callOnce(request, target, noting, hiding);
    if (!options?.paginate) return;
    seen.add(reply.url.href);
    await context.listener.body(Buffer.from('\n'));
    target = nextPageOf(reply, seen);
  }
}
