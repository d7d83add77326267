// What a consumer pays that calls only now and then.
import { KEY } from '../support/sandbox/index.ts';
import { sleep } from '../support/until.ts';
import { compare } from './report.ts';

const ROUNDS = 60;

export async function expiredToken(win, { applixure }) {
  Object.assign(applixure, { lifetime: 1, intercept: () => sleep(100, false) });
  await win.signInWithKey(KEY);
  const session = await win.consent('applixure');
  await win.run(
    (vscode, constant, url, { id, secret }) => {
      const request = () => ({
        method: 'POST',
        body: new URLSearchParams({
          grant_type: 'client_credentials',
          client_id: id,
          client_secret: secret,
          scope: 'extra-0',
        }),
      });
      const getSessions = async () => ((await (await fetch(url, request())).json()).access_token ? [constant] : []);
      const provider = { onDidChangeSessions: new vscode.EventEmitter().event, getSessions };
      vscode.authentication.registerAuthenticationProvider('bare', 'Bare', provider, {
        supportsMultipleAccounts: true,
      });
    },
    session,
    `${applixure.url}/oauth2/token`,
    KEY,
  );
  await win.consent('bare');

  const [own, bare] = await win.run(async (vscode, rounds) => {
    const times = [[], []];
    for (let turn = 0; turn < 2 * rounds; turn++) {
      await new Promise((resolve) => setTimeout(resolve, 600));
      const start = performance.now();
      if (!(await vscode.authentication.getSession(turn % 2 ? 'bare' : 'applixure', [], { silent: true })))
        throw new Error('No session');
      times[turn % 2].push(performance.now() - start);
    }
    return times;
  }, ROUNDS);
  compare(
    'getSession on an expired token, with a 100 ms token endpoint',
    1.15,
    ['this provider', own],
    ['a constant plus one bare request', bare],
  );
}
