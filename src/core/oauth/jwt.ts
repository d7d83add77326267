import { parseObject } from '../base/text.ts';

/**
 * Returns a JWT's claims, or an empty object for any other token. The signature is not verified, because the token came
 * directly from the server.
 */
export function claimsOf(token: string | undefined): Record<string, unknown> {
  return parseObject(Buffer.from(token?.split('.')[1] ?? '', 'base64url').toString()) ?? {};
}
