// The list of scopes has one box, both to filter the list and to type a scope that it lacks.
import { parseScopes } from '../../core/oauth/scopes.ts';

export interface ScopeInput {
  scopes: string[];
  /** The listed scopes that the last word finds, if that word is only a filter and the user has yet to tick one. */
  found: string[];
}

/** The last word is a filter if it is part of a listed scope. A space after it makes it a scope of its own. */
export function readScopeInput(listed: readonly string[], ticked: readonly string[], text: string): ScopeInput {
  const typed = parseScopes(text);
  const lastWord = /[\s,]$/.test(text) ? undefined : typed.at(-1);
  const matches = listed.filter((scope) => lastWord && scope.toLowerCase().includes(lastWord.toLowerCase()));
  const isFilter = matches.length > 0 && !matches.some((scope) => scope === lastWord);
  if (!isFilter) return { scopes: parseScopes([...ticked, ...typed]), found: [] };
  const hasTickedOne = matches.some((scope) => ticked.includes(scope));
  return { scopes: parseScopes([...ticked, ...typed.slice(0, -1)]), found: hasTickedOne ? [] : matches };
}
