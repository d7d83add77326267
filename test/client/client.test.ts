// The package for extension authors, with a simulated window in place of VS Code.
import assert from 'node:assert/strict';
import { ClientAccounts } from '../../src/client/accounts.ts';
import { responses } from '../../src/client/call.ts';
import { leadToAccount } from '../../src/client/pick-account.ts';
import { recipesIn } from '../support/manual.ts';
import { json, systemError } from '../support/simulation/server.ts';
import { User } from '../support/simulation/user.ts';
import { signedIn } from '../support/simulation/world.ts';

/** Ada is signed in. `consents` has the ids of the accounts that the calling extension may use. */
async function startClient() {
  const { world, win, session, run } = await signedIn({ watching: true });
  world.configure({ apis: { reports: 'https://auth.example/v1' } });
  const user = new User(win);
  const { api } = user.terminal;
  const consents = new Set([session.account.id]);
  const host = {
    executeCommand: (name, argument) => user.commands.run(name, argument),
    getCommands: async () => ['applixure.addAccount'],
    async getSession(_providerId, scopes, { account, createIfNone }) {
      if (createIfNone) consents.add(account.id);
      const [found] = await win.providerSessions.get(scopes, account.id);
      return consents.has(account.id) ? found : undefined;
    },
    onDidChangeSessions: (listener) => win.accounts.changed.on(() => listener('applixure')),
    showQuickPick: (rows, placeholder) => user.editor.pick({}, { rows, placeholder }).catch(() => undefined),
    network: { ...win.network, fetch: api.fetch },
  };
  const accounts = new ClientAccounts(host);
  const ada = { providerId: 'applixure', id: session.account.id };
  const request = async (target, options = {}) =>
    (await run(responses(accounts, ada, target, options, false).next())).value;
  const pages = (target) => responses(accounts, ada, target, {}, true);
  return { world, win, user, api, host, session, consents, accounts, ada, request, pages, run };
}

describe('request() of the package', () => {
  it('resolves with the response of an HTTP error', async () => {
    const { api, request } = await startClient();
    api.answer = () => json({ why: 'gone' }, 404);
    const response = await request('reports/a');
    assert.deepEqual({ status: response.status, body: await response.json() }, { status: 404, body: { why: 'gone' } });
  });

  it('retries a write after a 401 and after a 429', async () => {
    const { world, api, session, request } = await startClient();
    world.server.accessTokens.get(session.accessToken).expires = 0;
    api.answer = () => (api.requests.length < 3 ? json({}, 429, { 'retry-after': '2' }) : json({}, 201));
    const { status } = await request('reports/a', { method: 'POST', json: {} });
    assert.deepEqual({ status, requests: api.requests.length }, { status: 201, requests: 3 });
  });

  const reset = () => Promise.reject(systemError('ECONNRESET'));
  for (const [code, cause, prepare, target = 'reports/a'] of [
    ['not-allowed', 'the extension has no consent', ({ consents }) => consents.clear()],
    ['ended', 'the session has ended', ({ win, ada, run }) => run(win.endSessionsOf(ada.id))],
    ['unknown-api', 'the target is under no API', () => {}, 'https://other.example/a'],
    ['outcome-unknown', "a write's connection breaks", ({ api }) => (api.answer = reset)],
    ['outcome-unknown', 'a write gets no response in time', ({ api }) => (api.answer = () => new Promise(() => {}))],
    [
      'unreachable',
      'the connection is refused',
      ({ api }) => (api.answer = () => Promise.reject(systemError('ECONNREFUSED'))),
    ],
  ]) {
    it(`rejects with ${code}, and no advice about flags, when ${cause}`, async () => {
      const parts = await startClient();
      await prepare(parts);
      const error = await parts.request(target, { method: 'DELETE' }).then(assert.fail, (thrown) => thrown);
      assert.equal(error.code, code);
      assert.doesNotMatch(error.message, /--\w/);
    });
  }

  it('starts its message with the way to trust an API that is not trusted yet', async () => {
    const { world, request } = await startClient();
    world.configure({ apis: { reports: 'https://api.example' } });
    await assert.rejects(request('reports/a'), {
      code: 'unknown-api',
      message: /^Run "Applixure: Trust These Addresses"/,
    });
  });

  it("rejects an aborted read with the signal's reason, and an aborted write that was sent with outcome-unknown", async () => {
    const { api, request } = await startClient();
    for (const [method, expected] of [
      ['GET', { name: 'AbortError' }],
      ['PUT', { code: 'outcome-unknown' }],
    ]) {
      const controller = new AbortController();
      api.answer = () => new Promise(() => controller.abort());
      await assert.rejects(request('reports/a', { method, signal: controller.signal }), expected);
    }
  });
});

describe('pages() of the package', () => {
  /** Runs the loop from the manual. */
  async function loopOver(...answers) {
    const { api, pages, run } = await startClient();
    api.answer = () => answers.shift();
    const [loop] = recipesIn('extension-authors.md', 'js');
    const runLoop = new Function('pages', 'account', `return (async () => { ${loop}; return devices; })()`);
    return run(runLoop(() => pages('reports/a')));
  }
  const firstPage = () => json({ items: [1], next: '?page=2' });

  it('yields every page of a list', async () => {
    assert.deepEqual(await loopOver(firstPage(), json({ items: [2] })), [1, 2]);
  });

  it('rejects with the response of a page that is an HTTP error, and does not yield it', async () => {
    const error = await loopOver(firstPage(), json({ why: 'no' }, 403)).then(assert.fail, (thrown) => thrown);
    assert.deepEqual(
      { code: error.code, status: error.response.status, body: await error.response.json() },
      { code: 'incomplete', status: 403, body: { why: 'no' } },
    );
  });

  it('does not yield a page with status 200 that has an error in place of its list', async () => {
    await assert.rejects(loopOver(firstPage(), json({ error: { code: 1 } })), { code: 'incomplete' });
  });
});

describe('pickAccount() of the package', () => {
  it('returns the only account without asking the user', async () => {
    const { accounts, run } = await startClient();
    assert.equal((await run(leadToAccount(accounts, {}))).label, 'ada');
  });

  it('shows the account list for a single account with alwaysAsk, and resolves with undefined after Escape', async () => {
    const { accounts, user, run } = await startClient();
    const picking = leadToAccount(accounts, { alwaysAsk: true });
    (await user.field('Which account should be used?')).escape();
    assert.equal(await run(picking), undefined);
  });

  for (const person of ['grace', 'ada']) {
    it(`asks for a login page for "Another account…", and resolves with ${person} when they sign in`, async () => {
      const { accounts, user, run } = await startClient();
      const picking = leadToAccount(accounts, { alwaysAsk: true });
      await user.choose('Another account…');
      await user.choose('Sign in with the browser');
      assert.equal((await user.logIn(person)).searchParams.get('prompt'), 'login');
      assert.equal((await run(picking)).label, person);
    });
  }
});

describe("the package's list of accounts", () => {
  it('fires the change event for a rename, but not for a new token', async () => {
    const { accounts, win, session, run, world } = await startClient();
    let events = 0;
    await run(accounts.all());
    accounts.changed.on(() => events++);
    await run(win.tokens.refresh(session));
    await world.pass(1000);
    assert.equal(events, 0);
    await run(win.rename(session.account, 'Acme'));
    await world.pass(1000);
    assert.equal(events, 1);
  });

  it('says what to install when the extension is missing or older', async () => {
    const { accounts, host, run } = await startClient();
    host.getCommands = async () => [];
    await assert.rejects(run(accounts.describe()), /Install the extension Applixure Account.*0\.7/);
  });
});
