// What the user can do about an HTTP error.
import { retryAfterMs } from '../http/headers.ts';
import type { ErrorFields } from './command-error.ts';
import { isRetriedStatus } from './retry-policy.ts';
import { isWrite, SILENCE_MS, type ApiRequest } from './request.ts';
import { isSafeWithoutToken, locationOf, type ApiResponse } from './response.ts';
import { quoteAddress, type Secrets } from './trace.ts';

type Advice = Pick<ErrorFields, 'advice' | 'commandAdvice'>;

function redirectAdvice(request: ApiRequest, reply: ApiResponse, location: URL, secrets: Secrets): Advice {
  const writes = isWrite(request);
  const wasRejected = writes && reply.outcome === 'not-sent';
  const onlyAddsSlash = location.origin + location.pathname === `${reply.url.origin}${reply.url.pathname}/`;
  if (wasRejected && onlyAddsSlash)
    return { advice: 'The server did not carry out the request. Send it again with a "/" at the end of its path.' };

  const notFollowed = `The redirect to ${quoteAddress(location, secrets)} was not followed.`;
  const canFollow = (!writes || reply.response.status === 303) && isSafeWithoutToken(reply, location);
  const flagHelps = canFollow && !request.options?.location;
  return {
    advice: wasRejected ? `${notFollowed} The server did not carry out the request at this URL.` : notFollowed,
    commandAdvice: flagHelps ? '-L follows it, and -i shows the whole URL.' : '-i shows the whole URL.',
  };
}

function retryAdvice(request: ApiRequest, { response }: ApiResponse): Advice {
  const seconds = Math.ceil(retryAfterMs(response.headers) / 1000);
  const advice = `Try again ${seconds ? `in ${seconds} s` : 'later'}.`;
  const wouldBeRetried = isRetriedStatus(response.status, isWrite(request));
  if (!wouldBeRetried || seconds * 1000 <= (request.options?.silenceMs ?? SILENCE_MS)) return { advice };
  return { advice, commandAdvice: `With --timeout ${seconds}, the command waits that long by itself.` };
}

export function adviceFor(request: ApiRequest, reply: ApiResponse, secrets: Secrets): Advice {
  const { status } = reply.response;
  const location = locationOf(reply);
  if (location) return redirectAdvice(request, reply, location, secrets);
  if (reply.outcome !== 'not-sent') return {};
  if (status === 304) return { advice: 'The resource has not changed since the version that the request named.' };
  if (!reply.hadToken && status < 500)
    return { advice: 'A redirect led to that server, without the token. Its URL may have expired.' };
  if (status >= 500 || status === 429 || status === 408) return retryAdvice(request, reply);
  if (status === 401) return { advice: reply.refusal };
  if (status === 403) {
    return {
      advice: `The account lacks a permission or a scope. ${reply.server.vendor.forbiddenAdvice ?? ''}`.trim(),
      commandAdvice:
        'Use --scope, or ask an administrator. A token keeps the permissions that it was issued with, so run "applixure token --refresh" after a change.',
    };
  }
  if (status === 404 || status === 410) {
    return {
      advice: 'Nothing exists at that path. It may have been deleted.',
      commandAdvice: 'If it should exist, "applixure status" shows the base URLs.',
    };
  }
  if (status === 405) return { commandAdvice: 'Give another method with -X.' };
  return { advice: "Check the request against the response and the API's documentation." };
}
