import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';

/** What `applixure.describeAccounts` gives for each account. */
export interface Account {
  providerId: string;
  id: string;
  label: string;
  state: 'signed-in' | 'ended';
  inUse: boolean;
  serverUrl: string;
  apis: Record<string, string | undefined>;
  ca?: string[];
}

/** Sends a request to the account's own Workflow API. Unlike fetch, node:https takes the server's `ca`. */
export async function send(account: Account, token: string, call: { method: string; path: string; body?: object }) {
  if (!account.apis.workflow) throw new Error(`${account.serverUrl} has no "workflow" in applixure.apis.`);
  const url = `${account.apis.workflow}/${call.path}`;
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const options = { method: call.method, headers, ca: account.ca, signal: AbortSignal.timeout(30_000) };
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    const request = (url.startsWith('https:') ? https : http).request(url, options, resolve);
    request.on('error', reject).end(call.body && JSON.stringify(call.body));
  });
  return { status: response.statusCode, text: await text(response) };
}
