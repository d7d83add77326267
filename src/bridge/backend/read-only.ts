// What Allow Read-Only refuses.
import { type ApiRequest, isRead } from '../../core/api/request.ts';
import type { ScriptAccount } from './account-source.ts';
import type { AccountChoice } from './backend.ts';

/** Many frameworks turn a GET into the method that such a header or parameter names, like `X-HTTP-Method` or `_method`. */
const METHOD_OVERRIDE = /^([_$.\s]+method|[_$]*(x[-_])?(http[-_]?method|(http[-_]?)?method[-_]?override))(\[.*)?$/i;

/** The account's own mode, or that which the command began with or its folder gave it. */
export function isReadOnly({ id, readOnly }: ScriptAccount, { pin, readOnlyIds = [] }: AccountChoice): boolean {
  return readOnly || !!pin?.readOnly || readOnlyIds.includes(id);
}

export function couldWrite({ method, headers, target, query }: ApiRequest): boolean {
  // The URL parser drops tabs and line breaks, and some servers split a query at semicolons.
  const [, typedQuery = ''] = /\?(.*)/.exec(target.replace(/[\t\r\n]/g, '')) ?? [];
  const parameters = new URLSearchParams(`${typedQuery}&${query}`.replaceAll(';', '&'));
  const names = [...headers.map(([name]) => name), ...parameters.keys()];
  return !isRead(method) || names.some((name) => METHOD_OVERRIDE.test(name));
}
