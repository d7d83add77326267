/**
 * - `not-allowed`: the user must act, such as allow this extension or install Applixure Account. `interactive` leads there.
 * - `ended`: the account's session has ended, or it was signed out.
 * - `unreachable`: the token endpoint or the API did not answer. No write was sent.
 * - `unknown-api`: the target is under none of the account's APIs. Nothing was sent.
 * - `outcome-unknown`: a write got no answer. The server may have carried it out.
 * - `incomplete`: a reply was cut off, or a list may be short.
 */
export type ApplixureErrorCode =
  'not-allowed' | 'ended' | 'unreachable' | 'unknown-api' | 'outcome-unknown' | 'incomplete';

/** Its message is fit to show to the user, and holds no token. */
export class ApplixureError extends Error {
  override readonly name: string = 'ApplixureError';

  constructor(
    readonly code: ApplixureErrorCode,
    message: string,
    /** From `pages`: the page that was an HTTP error. */
    readonly response?: Response,
  ) {
    super(message);
  }
}
