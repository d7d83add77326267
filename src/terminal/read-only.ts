// What Allow Read-Only refuses.
import { type ApiRequest, isRead } from '../api/request.ts';
import { needsUserError } from '../base/command-error.ts';
import type { Account } from '../sessions/session.ts';

/** Many frameworks turn a GET into the method that such a header or parameter names, like `X-HTTP-Method` or `_method`. */
const METHOD_OVERRIDE = /^([_$.\s]+method|[_$]*(x[-_])?(http[-_]?method|(http[-_]?)?method[-_]?override))(\[.*)?$/i;

export function readOnlyError({ label }: Account, what: string): Error {
  const fix = 'To allow more, run "Applixure: Use in Terminal" in VS Code and choose Allow.';
  return needsUserError(`${label} is allowed read-only, so ${what}. ${fix}`);
}

export function couldWrite({ method, headers, target, query }: ApiRequest): boolean {
  // The URL parser drops tabs and line breaks, and some servers split a query at semicolons.
  const [, typedQuery = ''] = /\?(.*)/.exec(target.replace(/[\t\r\n]/g, '')) ?? [];
  const parameters = new URLSearchParams(`${typedQuery}&${query}`.replaceAll(';', '&'));
  const names = [...headers.map(([name]) => name), ...parameters.keys()];
  return !isRead(method) || names.some((name) => METHOD_OVERRIDE.test(name));
}
