import type { Server } from '../servers/server.ts';
import type { Account } from '../sessions/session.ts';

/** One sign-in, tied to the server as it was configured when the sign-in began. */
export interface SignInRequest {
  server: Server;
  scopes: string[];
  /** The account that the caller expects, if it named one. */
  account?: Account;
  /** The user asked to add an account, so does not mean one that is signed in. */
  anotherAccount?: boolean;
  /** Shows a slow request to the user, who can cancel it. */
  withProgress?: <T>(work: (signal: AbortSignal) => Promise<T>) => Promise<T>;
}
