// What a consumer pays for getSession.
import { KEY } from '../support/sandbox/index.ts';
import { sleep } from '../support/until.ts';
import { compare, report } from './report.ts';

export const EXTRA_SCOPES = Array.from({ length: 200 }, (_, index) => `extra-${index}`);
const ROUNDS = 3000;

/** Times each provider in turn, and rotates which goes first. The first tenth is warm-up. */
function interleave(win, providers) {
  return win.run(
    async (vscode, ids, rounds) => {
      const times = ids.map(() => []);
      for (let round = -rounds / 10; round < rounds; round++) {
        for (let turn = 0; turn < ids.length; turn++) {
          const side = (rounds + round + turn) % ids.length;
          const start = performance.now();
          if (!(await vscode.authentication.getSession(ids[side], ['extra-0'], { silent: true })))
            throw new Error(`No session from ${ids[side]}`);
          if (round >= 0) times[side].push(performance.now() - start);
        }
      }
      return times;
    },
    providers,
    ROUNDS,
  );
}

export async function freshToken(win, { applixure, axway }) {
  await win.signInWithKey(KEY);
  const session = await win.consent('applixure', ['extra-0']);
  await win.run((vscode, constant) => {
    const provider = { onDidChangeSessions: new vscode.EventEmitter().event, getSessions: async () => [constant] };
    vscode.authentication.registerAuthenticationProvider('constant', 'Constant', provider, {
      supportsMultipleAccounts: true,
    });
  }, session);
  await win.consent('constant', ['extra-0']);

  // Every one of the 200 covers the request, which is the most work that matching can be.
  await win.signInWithKey(KEY, 'axway');
  await win.consent('axway', ['extra-0']);
  for (const scope of EXTRA_SCOPES.slice(1)) await win.consent('axway', ['extra-0', scope]);
  if (axway.grants('client_credentials').length !== 200) throw new Error('200 sessions were not made');
  await sleep(2000);

  const requests = applixure.requests.length;
  const [own, constant, many] = await interleave(win, ['applixure', 'constant', 'axway']);
  compare('getSession with a fresh token', 1.05, ['this provider', own], ['a constant', constant]);
  compare('The same with 200 sessions stored', 1.1, ['200 sessions', many], ['1 session', own]);

  const sent = applixure.requests.length - requests;
  // Every storage read of the extension's includes a file read. The refresh shows that the count can see one.
  const [files, inRefresh] = await win.run(async (vscode, sessionId) => {
    let count = 0;
    const init = (_id, type) =>
      (count += Number(type.startsWith('FSREQ') && new Error().stack.includes('applixure-auth')));
    const hook = process.getBuiltinModule('async_hooks').createHook({ init }).enable();
    for (let call = 0; call < 1000; call++)
      await vscode.authentication.getSession('applixure', ['extra-0'], { silent: true });
    const inCalls = count;
    await vscode.commands.executeCommand('applixure.refresh', { sessionId });
    hook.disable();
    return [inCalls, count - inCalls];
  }, session.id);
  report(
    'A fresh token touches nothing',
    !files && !sent && inRefresh > 0,
    `${sent} requests; ${files} file operations in 1,000 calls (${inRefresh} in one refresh)`,
  );
}

export async function steadyAndSimultaneous(win, { applixure }) {
  const scopes = EXTRA_SCOPES.slice(0, 10);
  applixure.lifetime = 3;
  await win.consent('applixure', scopes);
  applixure.beforeReply = () => sleep(300);

  applixure.requests.length = 0;
  const statuses = await win.run(
    async (vscode, wanted, url) => {
      const seen = [];
      for (const end = Date.now() + 30_000; Date.now() < end; await new Promise((resolve) => setTimeout(resolve, 20))) {
        const { accessToken } = await vscode.authentication.getSession('applixure', wanted, { silent: true });
        seen.push((await fetch(url, { headers: { authorization: `Bearer ${accessToken}` } })).status);
      }
      return seen;
    },
    scopes,
    `${applixure.url}/api/whoami`,
  );
  const refused = statuses.filter((status) => status !== 200).length;
  report(
    'Steady API calls over ten 3 s lifetimes, with a 300 ms token endpoint',
    !refused,
    `${statuses.length} calls, ${refused} refused, ${applixure.grants('client_credentials').length} refreshes`,
  );

  await sleep(3500);
  Object.assign(applixure, { lifetime: 3600, requests: [] });
  // The editor merges identical calls, so each asks for another subset of the scopes.
  const tokens = await win.run(async (vscode, all) => {
    const subset = (bits) => all.filter((_, index) => (bits >> index) & 1);
    const calls = Array.from({ length: 1000 }, (_, call) =>
      vscode.authentication.getSession('applixure', subset(call + 2), { silent: true }),
    );
    return new Set((await Promise.all(calls)).map(({ accessToken }) => accessToken)).size;
  }, scopes);
  report(
    '1,000 simultaneous calls on an expired token',
    applixure.requests.length === 1,
    `${applixure.requests.length} token request, ${tokens} distinct token`,
  );
}
