// Builds the advice that tells the user what to do about an HTTP error.
import { retryAfterMs } from '../http/headers.ts';
import type { ErrorFields } from './command-error.ts';
import { isRetriedStatus } from './retry-policy.ts';
import { isWrite, IDLE_TIMEOUT_MS, type ApiRequest } from './request.ts';
import { isSafeWithoutToken, locationOf, type ApiResponse } from './response.ts';
import { quoteUrl, type Secrets } from './trace.ts';

type Advice = Pick<ErrorFields, 'advice' | 'commandAdvice'>;

function redirectAdvice(request: ApiRequest, result: ApiResponse, location: URL, secrets: Secrets): Advice {
  const writes = isWrite(request);
  const wasRejected = writes && result.outcome === 'not-sent';
  const onlyAddsSlash = location.origin + location.pathname === `${result.url.origin}${result.url.pathname}/`;
  if (wasRejected && onlyAddsSlash)
    return { advice: 'The server did not carry out the request. Send it again with a "/" at the end of its path.' };

  const notFollowed = `The redirect to ${quoteUrl(location, secrets)} was not followed.`;
  const canFollow = (!writes || result.response.status === 303) && isSafeWithoutToken(result, location);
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
  if (!wouldBeRetried || seconds * 1000 <= (request.options?.idleTimeoutMs ?? IDLE_TIMEOUT_MS)) return { advice };
  return { advice, commandAdvice: `With --timeout ${seconds}, the command waits that long by itself.` };
}

export function adviceFor(request: ApiRequest, result: ApiResponse, secrets: Secrets): Advice {
  const { status } = result.response;
  const location = locationOf(result);
  if (location) return redirectAdvice(request, result, location, secrets);
  if (result.outcome !== 'not-sent') return {};
  if (status === 304) return { advice: 'The resource has not changed since the version that the request named.' };
  if (!result.hadToken && status < 500)
    return { advice: 'A redirect led to that server, without the token. Its URL may have expired.' };
  if (status >= 500 || status === 429 || status === 408) return retryAdvice(request, result);
  if (status === 401) return { advice: result.unauthorizedAdvice };
  if (status === 403) {
    return {
      advice: `The account lacks a permission or a scope. ${result.server.vendor.forbiddenAdvice ?? ''}`.trim(),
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
