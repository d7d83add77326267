/** An account as the `applixure.describeAccounts` command returns it. It contains no secret. */
export interface AccountDescription {
  /** The provider's id: `applixure`, `axway` or `athoc`. */
  providerId: string;
  /** The account's id, which stays the same across renames, refreshes and restarts. */
  id: string;
  label: string;
  state: 'signed-in' | 'ended';
  /** The reason why the account's last refresh failed, if it did. */
  problem?: string;
  /** True if the account's server and client are in the settings. */
  inUse: boolean;
  /** The name of the account's server in the `servers` setting. */
  server?: string;
  serverUrl?: string;
  /**
   * The base URLs that may receive the account's token, by API name. If the settings name none, `serverUrl` is the only
   * base URL.
   */
  apis: Record<string, string>;
  /** The reason why an API in the settings is missing from `apis`, if one is. */
  apisProblem?: string;
  /** The value for Node's `ca` option: the certificates in the server's `caFile` together with the default CAs. */
  ca?: string[];
}
