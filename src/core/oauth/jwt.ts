import { parseObject } from '../base/text.ts';

/** Empty for a token that is not a JWT. The signature is not checked: the token came straight from the server. */
export function claimsOf(token: string | undefined): Record<string, unknown> {
  return parseObject(Buffer.from(token?.split('.')[1] ?? '', 'base64url').toString()) ?? {};
}
