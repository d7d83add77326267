// What to do about an HTTP error.
import { quote } from '../base/text.ts';
import { retryAfterMs } from '../http/retry-after.ts';
import { type ApiRequest, DO_NOT_REPEAT, isRead, UNKNOWN_OUTCOME } from './request.ts';
import { type ApiResponse, isSafeWithoutToken, locationOf } from './response.ts';

function redirectAdvice({ method, options }: ApiRequest, reply: ApiResponse, location: URL): string {
  // Without its query, which can hold a signature.
  const address = quote(location.origin + location.pathname);
  const isResult = !isRead(method) && reply.response.status === 303;
  const flagHelps = !options?.location && (isRead(method) || isResult) && isSafeWithoutToken(reply, location);
  const fix = flagHelps ? '-L follows it, and -i shows the whole address.' : '-i shows the whole address.';
  const advice = `The redirect to ${address} was not followed. ${fix}`;
  if (isRead(method)) return advice;
  return isResult ? `${DO_NOT_REPEAT} ${advice}` : `${advice} ${UNKNOWN_OUTCOME}`;
}

export function adviceFor(request: ApiRequest, reply: ApiResponse): string {
  const { status, headers } = reply.response;
  const location = locationOf(reply);
  if (location) return redirectAdvice(request, reply, location);
  if (status === 304) return 'It has not changed since the version that the request named, so there is no body.';
  if (!reply.hadToken && status < 500)
    return 'The redirect led there, without the token. Its address may have expired.';
  const seconds = Math.ceil(retryAfterMs(headers) / 1000);
  const later = `Try again ${seconds ? `in ${seconds} s` : 'later'}.`;
  if (status >= 500) return isRead(request.method) ? later : UNKNOWN_OUTCOME;
  if (status === 429 || status === 408) return later;
  if (status === 401) return reply.refusal ?? '';
  if (status === 403) {
    const advice =
      'The account lacks a right or a scope. Use --scope, or ask an administrator. A token keeps the rights that it was issued with, so after a change run "applixure token --refresh".';
    return `${advice} ${reply.server.vendor.forbiddenAdvice ?? ''}`.trim();
  }
  if (status === 404) return 'Check the path. "applixure status" shows the base addresses.';
  if (status === 405) return 'Give another method with -X.';
  return "Check the request against the reply and the API's documentation.";
}
