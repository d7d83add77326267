// What an extension pays for the package's `request`.
import { createServer } from 'node:http';
import { withClient } from '../support/client.ts';
import { close, KEY, listen } from '../support/sandbox/index.ts';
import { sleep } from '../support/until.ts';
import { compare } from './report.ts';

async function timeBoth({ listAccounts, request }, vscode, url, rounds) {
  const [account] = await listAccounts();
  const options = { account: { id: account.id, label: account.label }, silent: true };
  const bare = async () => {
    const { accessToken } = await vscode.authentication.getSession('applixure', [], options);
    return (await fetch(`${url}/a`, { headers: { authorization: `Bearer ${accessToken}` } })).json();
  };
  const sides = [async () => (await request(account, 'test/a')).json(), bare];
  const times = [[], []];
  for (let turn = 0; turn < 2 * rounds; turn++) {
    const start = performance.now();
    await sides[turn % 2]();
    times[turn % 2].push(performance.now() - start);
  }
  return times;
}

export async function clientRequest(win) {
  const api = createServer((_request, response) => response.end('[]'));
  const url = `http://127.0.0.1:${await listen(api)}`;
  await win.configure({ 'applixure.apis': { test: url } });
  await win.signInWithKeyAndTrust(KEY);
  await win.consent('applixure');
  await sleep(5000);
  const [own, bare] = await withClient(win, timeBoth, url, 1000);
  compare("The package's request", 1.1, ['request', own], ['getSession and fetch on a kept connection', bare]);
  await close(api);
}
