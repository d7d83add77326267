// What to do about an HTTP error.
import { retryAfterMs } from '../http/headers.ts';
import { type ApiRequest, DO_NOT_REPEAT, isWrite, PATIENCE_MS, UNKNOWN_OUTCOME } from './request.ts';
import { type ApiResponse, isSafeWithoutToken, locationOf } from './response.ts';
import { quoteAddress, type Secrets } from './trace.ts';

function redirectAdvice(request: ApiRequest, reply: ApiResponse, location: URL, secrets: Secrets): string {
  const address = quoteAddress(location, secrets);
  const writes = isWrite(request);
  const isResult = writes && reply.response.status === 303;
  const flagHelps = !request.options?.location && (!writes || isResult) && isSafeWithoutToken(reply, location);
  const fix = flagHelps ? '-L follows it, and -i shows the whole address.' : '-i shows the whole address.';
  const advice = `The redirect to ${address} was not followed. ${fix}`;
  if (!writes) return advice;
  // Only a 303 or 302 can be the answer to a write that was carried out.
  if (isResult) return `${DO_NOT_REPEAT} ${advice}`;
  if (reply.response.status === 302) return `${advice} ${UNKNOWN_OUTCOME}`;
  const onlyAddsSlash = location.origin + location.pathname === `${reply.url.origin}${reply.url.pathname}/`;
  if (onlyAddsSlash)
    return 'The server did not carry out the request. Send it again with a "/" at the end of its path.';
  return `${advice} The server did not carry out the request at this address.`;
}

export function adviceFor(request: ApiRequest, reply: ApiResponse, secrets: Secrets): string {
  const { status, headers } = reply.response;
  const location = locationOf(reply);
  if (location) return redirectAdvice(request, reply, location, secrets);
  if (status === 304) return 'It has not changed since the version that the request named, so there is no body.';
  if (!reply.hadToken && status < 500)
    return 'The redirect led there, without the token. Its address may have expired.';
  const seconds = Math.ceil(retryAfterMs(headers) / 1000);
  const later = `Try again ${seconds ? `in ${seconds} s` : 'later'}.`;
  const isTooLong =
    [429, 503].includes(status) && !isWrite(request) && seconds * 1000 > (request.options?.silenceMs ?? PATIENCE_MS);
  if (isTooLong) return `${later} With --timeout ${seconds}, the command waits for that by itself.`;
  if (status >= 500) return isWrite(request) ? UNKNOWN_OUTCOME : later;
  if (status === 429 || status === 408) return later;
  if (status === 401) return reply.refusal ?? '';
  if (status === 403) {
    const advice =
      'The account lacks a right or a scope. Use --scope, or ask an administrator. A token keeps the rights that it was issued with, so after a change run "applixure token --refresh".';
    return `${advice} ${reply.server.vendor.forbiddenAdvice ?? ''}`.trim();
  }
  if (status === 404 || status === 410)
    return 'Nothing is there: it may have been deleted. If it should exist, "applixure status" shows the base addresses.';
  if (status === 405) return 'Give another method with -X.';
  return "Check the request against the reply and the API's documentation.";
}
