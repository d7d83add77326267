// Stand-ins for open windows: the real socket, record and responder, with tokens that name the window and an API that always agrees.
import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { matchingAccounts } from '../../src/bridge/backend/choose-account.ts';
import { Presence } from '../../src/bridge/presence.ts';
import { Responder } from '../../src/bridge/responder.ts';
import { addressFor } from '../../src/bridge/socket.ts';
import { VARIABLES } from '../../src/bridge/window-record.ts';
import { callApi } from '../../src/core/api/call.ts';
import { systemClock } from '../../src/core/base/clock.ts';
import { randomId } from '../../src/core/base/crypto.ts';
import { applixure } from '../../src/core/servers/applixure.ts';
import { resolveServer } from '../../src/core/servers/server.ts';
import { NUMBERS } from './api.ts';

export const WINDOWS = process.platform === 'win32';
const server = resolveServer(applixure, (name) => ({ apis: { reports: 'https://api.example/v1' } })[name]);

export class Desk {
  home = realpathSync.native(mkdtempSync(join(tmpdir(), 'applixure-')));
  records = join(this.home, 'windows');
  windows = [];

  folder(...names) {
    mkdirSync(join(this.home, ...names), { recursive: true });
    return join(this.home, ...names);
  }

  async open(
    name,
    {
      folders = [],
      account = name,
      secret = randomId(),
      fails = undefined,
      answer = () => new Response(NUMBERS),
      speed = 10,
    } = {},
  ) {
    // Heartbeats and deadlines come `speed` times as fast.
    const clock = { ...systemClock, after: (ms, action) => systemClock.after(ms / speed, action) };
    const address = addressFor(secret);
    const window = { name, secret, address, requests: [], calls: [], warnings: [] };
    const fetch = async (url, { method, body = '' }) => {
      window.calls.push(`${method} ${url} ${body}`);
      return answer(url);
    };
    const network = { fetch, clock, proxy: () => ({}), log: { debug() {} } };
    const credential = {
      server: () => server,
      token: async () => `token-of-${account}`,
      withRejectingApis: async (use) => use({}),
    };
    const backend = {
      async token(choice, { scopes, refresh, minValidSeconds }) {
        window.requests.push({ provider: choice.provider, scopes, refresh, minValidSeconds });
        const accounts = () => [{ providerId: 'applixure', id: account, label: account, isInSettings: true }];
        matchingAccounts({ accounts, advice: {} }, { ...choice, provider: undefined });
        if (fails) throw fails;
        return { access_token: await credential.token(), account: 'Zoë' };
      },
      destination: async () => ({ providerId: 'applixure', serverUrl: server.url, apis: server.settings.apis }),
      api: (_choice, { request, listener }) => callApi(request, credential, { network, listener, secrets: () => [] }),
    };
    const responder = new Responder(backend, clock);
    const serve = (socket) => responder.serve(socket);
    const log = { warn: (text) => window.warnings.push(text) };
    window.presence = new Presence({ path: this.records, name, started: this.windows.length, serve, clock, log });
    window.record = join(this.records, `${name}.json`);
    window.terminal = { [VARIABLES.workspace]: name, [VARIABLES.socket]: address };
    window.reopen = () => this.open(name, { folders, account, secret });
    this.windows.push(window);
    window.show = () => window.presence.show(secret, { workspace: name, folders, accounts: { applixure: account } });
    await window.show();
    return window;
  }

  async clear() {
    for (const { presence, address } of this.windows.splice(0)) {
      await presence.withdraw();
      presence.close();
      if (!WINDOWS) await rm(dirname(address), { recursive: true, force: true });
    }
    await rm(this.records, { recursive: true, force: true });
  }

  remove() {
    return rm(this.home, { recursive: true, maxRetries: 5 });
  }
}
