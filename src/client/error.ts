/**
 * - `not-allowed`: the user must do something, such as allow this extension or install Applixure Account. The
 *   `interactive` option prompts for it.
 * - `ended`: the account's session has ended, or the account was signed out.
 * - `unreachable`: the token endpoint or the API did not respond. No write was sent.
 * - `unknown-api`: the target is not under any of the account's APIs. Nothing was sent.
 * - `outcome-unknown`: a write got no response. The server may have carried it out.
 * - `incomplete`: a response was cut off, or a list may be missing items.
 */
export type ApplixureErrorCode =
  'not-allowed' | 'ended' | 'unreachable' | 'unknown-api' | 'outcome-unknown' | 'incomplete';

/** The error that this package throws. Its message can be shown to the user and never contains a token. */
export class ApplixureError extends Error {
  override readonly name: string = 'ApplixureError';

  constructor(
    readonly code: ApplixureErrorCode,
    message: string,
    /** The page that got an HTTP error, if `pages` threw this error. */
    readonly response?: Response,
  ) {
    super(message);
  }
}
