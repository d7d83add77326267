import type { Expectation } from '../accounts/resolver.ts';

/** One sign-in, tied to the server as it was configured when the sign-in began. */
export interface SignInRequest extends Expectation {
  scopes: string[];
  /** `Sessions.timesForgotten` when it began. */
  timesForgotten?: number;
  /** The id of a session that the new one replaces, whatever its scopes. */
  replaces?: string;
  /** Shows a slow request to the user, who can cancel it. */
  withProgress?: <T>(work: (signal: AbortSignal) => Promise<T>) => Promise<T>;
}
