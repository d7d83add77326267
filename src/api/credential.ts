import type { Server } from '../servers/server.ts';
import type { RefusingApis } from './refresh-limit.ts';

/** Whom an API call is made as. It is asked again for each try, as a permission or a setting can change meanwhile. */
export interface Credential {
  /** The account's name, for --verbose. */
  name: string;
  /** The server that issues the tokens. Only its APIs are sent them. */
  server(): Server;
  /** For a request to `url`. */
  token(url: URL): Promise<string>;
  /** Gets rid of a token that an API has refused, so that `token` gives another. */
  replace(refusedToken: string): Promise<void>;
  /** Lets `use` read and change what every call with this credential has learned about APIs that refuse it. */
  withRefusingApis<T>(use: (apis: RefusingApis) => T): Promise<T>;
}
