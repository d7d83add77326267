import { visibleOnly } from '../base/text.ts';

/** Splits scopes and removes duplicates and blanks. Axway separates scopes with commas as well as spaces. */
export function parseScopes(scopes: string | readonly string[]): string[] {
  const text = typeof scopes === 'string' ? scopes : scopes.join(' ');
  return [
    ...new Set(
      visibleOnly(text)
        .split(/[\s,]+/)
        .filter(Boolean),
    ),
  ];
}

/**
 * Restores the caller's spelling of the granted scopes. Servers return scopes in a different case, escaped, quoted or
 * with other separators.
 */
export function spelledAsRequested(echoed: readonly string[], requested: readonly string[]): string[] {
  const fold = (scope: string) => scope.toLowerCase();
  const find = (word: string) =>
    requested.find((scope) => scope === word) ?? requested.find((scope) => fold(scope) === fold(word));
  const restore = (word: string) => {
    const unescaped = new URLSearchParams(`v=${word}`).get('v') ?? '';
    const pieces = unescaped.split(/[\s,;|"'[\]]+/).filter(Boolean);
    return find(word) ?? (pieces.some(find) ? pieces.map((piece) => find(piece) ?? piece) : word);
  };
  return parseScopes(echoed.flatMap(restore));
}

export function without(scopes: readonly string[], others: readonly string[]): string[] {
  return scopes.filter((scope) => !others.includes(scope));
}

export function sameScopes(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((scope) => b.includes(scope));
}
