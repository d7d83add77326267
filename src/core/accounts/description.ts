/** An account, as `applixure.describeAccounts` gives it. It holds no secret. */
export interface AccountDescription {
  /** `applixure`, `axway` or `athoc`. */
  providerId: string;
  /** It survives renames, refreshes and restarts. */
  id: string;
  label: string;
  state: 'signed-in' | 'ended';
  /** Why its last refresh failed, if it did. */
  problem?: string;
  /** The settings have its server and client. */
  inUse: boolean;
  /** Its server's name in the setting `servers`. */
  server?: string;
  serverUrl?: string;
  /** The bases that may get its token, by name. With none in the settings, `serverUrl` is the only base. */
  apis: Record<string, string>;
  /** Why an API of the settings is missing from `apis`, if one is. */
  apisProblem?: string;
  /** For Node's `ca` option: the server's `caFile`, and the usual authorities. */
  ca?: string[];
}
