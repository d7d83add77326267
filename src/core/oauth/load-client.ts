import type { OAuthClient } from './client.ts';

let clientCode: Promise<{ OAuthClient: typeof OAuthClient }> | undefined;

/** Loaded for the first request, so that it costs nothing at start-up. */
export function loadClientCode(): NonNullable<typeof clientCode> {
  clientCode ??= import('./client.ts');
  return clientCode;
}
