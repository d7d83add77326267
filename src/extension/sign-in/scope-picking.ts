// Interprets the input box of the scope picker. The box both filters the list and accepts scopes that are not in it.
import { parseScopes } from '../../core/oauth/scopes.ts';

export interface ScopeInput {
  scopes: string[];
  /**
   * The listed scopes that match the last word, if that word is a filter and the user has not ticked one of them yet.
   */
  found: string[];
}

/**
 * Splits the input into scopes and a filter. The last word is a filter if it is part of a listed scope, unless a space
 * follows it.
 */
export function readScopeInput(listed: readonly string[], ticked: readonly string[], text: string): ScopeInput {
  const typed = parseScopes(text);
  const lastWord = /[\s,]$/.test(text) ? undefined : typed.at(-1);
  const matches = listed.filter((scope) => lastWord && scope.toLowerCase().includes(lastWord.toLowerCase()));
  const isFilter = matches.length > 0 && !matches.some((scope) => scope === lastWord);
  if (!isFilter) return { scopes: parseScopes([...ticked, ...typed]), found: [] };
  const hasTickedOne = matches.some((scope) => ticked.includes(scope));
  return { scopes: parseScopes([...ticked, ...typed.slice(0, -1)]), found: hasTickedOne ? [] : matches };
}
