/** Scopes without repeats or blanks. Axway separates them by commas as well as spaces. */
export function parseScopes(scopes: string | readonly string[]): string[] {
  const text = typeof scopes === 'string' ? scopes : scopes.join(' ');
  return [...new Set(text.split(/[\s,]+/).filter(Boolean))];
}

export function without(scopes: readonly string[], others: readonly string[]): string[] {
  return scopes.filter((scope) => !others.includes(scope));
}

export function sameScopes(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((scope) => b.includes(scope));
}
