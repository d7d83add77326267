// Makes one API call from a request and a credential. This module knows nothing about permissions, sessions, sockets or
// the editor.
import { asCommandError, CommandError, usageError, withOutcome } from './command-error.ts';
import { deliver } from './deliver.ts';
import { urlOfTarget, RetryingRequest } from './retrying-request.ts';
import { Pages } from './pages.ts';
import { isWrite, problemWith, type ApiRequest } from './request.ts';
import { inUtf8, type CallContext, type Credential } from './send.ts';
import { hide, previewBody, traceRequest } from './trace.ts';

function withQuery({ target, query }: ApiRequest): string {
  if (!query) return target;
  return `${target}${target.includes('?') ? '&' : '?'}${query}`;
}

/**
 * Asks the listener to approve a write. The token is requested first, so that a dry run also reveals a rejected API key
 * or a read-only account.
 */
async function isApproved(
  request: ApiRequest,
  target: string,
  credential: Credential,
  context: CallContext,
): Promise<boolean> {
  const { method, headers } = request;
  const url = urlOfTarget(target, credential.server());
  await credential.token(url);
  const secrets = context.secrets();
  const trace = traceRequest({ ...request, headers: headers.map(inUtf8) }, url, secrets);
  const bodyPreview = previewBody(request.body, secrets);
  const write = { account: credential.name, method, url: hide(secrets, url.href), trace, bodyPreview };
  return context.listener.approve(write);
}

async function callOnce(
  request: ApiRequest,
  target: string,
  credential: Credential,
  context: CallContext,
): Promise<void> {
  const retrying = new RetryingRequest(request, credential, context);
  try {
    await deliver(request, await retrying.run(target), context);
  } catch (error) {
    if (!retrying.fetchesResult) throw withOutcome(error, retrying.outcome);
    const { code, problem, frames } = asCommandError(error).fields;
    throw new CommandError({ code, frames, outcome: 'carried-out', problem: `Getting the result failed. ${problem}` });
  }
}

async function* callEachPage(
  request: ApiRequest,
  first: string,
  credential: Credential,
  context: CallContext,
): AsyncGenerator<void, void> {
  const pages = new Pages(context.secrets);
  let target: string | undefined = first;
  while (target !== undefined) {
    const result = await new RetryingRequest(request, credential, context).run(target);
    pages.begin(urlOfTarget(target, result.server), result);
    await deliver(request, result, context, (bytes) => pages.add(bytes));
    const hints = pages.read(result);
    yield;
    target = pages.next(hints, result);
  }
}

/** Works like `callApi`, but with `paginate` it yields after each page. */
export async function* callInSteps(
  request: ApiRequest,
  credential: Credential,
  context: CallContext,
): AsyncGenerator<void, void> {
  const { method, options } = request;
  const problem = problemWith(request);
  if (problem) throw usageError(problem);
  if (options?.paginate && (method !== 'GET' || isWrite(request)))
    throw usageError('Only a GET with no method override can be paginated.');
  if (options?.verbose) await context.listener.trace(`* As ${credential.name}, at ${credential.server().name}`);

  // Remember every token, because a redirect or a link can repeat a token from an earlier request.
  const tokens = new Set<string>();
  const hiding = { ...context, secrets: () => [...context.secrets(), ...tokens] };
  const noting = {
    ...credential,
    async token(url: URL, wasRejected?: boolean) {
      const token = await credential.token(url, wasRejected);
      tokens.add(token);
      return token;
    },
  };

  const target = withQuery(request);
  if (options?.needsApproval && !(await isApproved(request, target, noting, hiding))) return;
  if (options?.paginate) yield* callEachPage(request, target, noting, hiding);
  else await callOnce(request, target, noting, hiding);
}

/**
 * Makes one API call and passes the response to the listener. If the call fails, it rejects with an error that says
 * what to do next.
 */
export async function callApi(request: ApiRequest, credential: Credential, context: CallContext): Promise<void> {
  const pages = callInSteps(request, credential, context);
  while (!(await pages.next()).done) await context.listener.body(Buffer.from('\n'));
}
