import assert from 'node:assert/strict';
import { allowed, runCommand } from '../../support/simulation/terminal.ts';

const PRODUCTION = { serverUrl: 'https://auth.example', apis: { reports: 'https://api.example' } };
const TEST = {
  serverUrl: 'https://test.example',
  clientId: 'app',
  apis: { reports: 'https://api.test.example', lab: 'https://lab.example' },
};

async function start() {
  const parts = await allowed();
  const { world, server, api, run } = parts;
  world.configure(PRODUCTION);
  await run(parts.win.trustAll());
  /** Gives "person at host" for a call that was sent, with its exit code unless that is 0, or else the exit code and message. */
  async function call(args, env = {}) {
    const before = api.requests.length;
    const { code, err } = await run(runCommand(['api', ...args], parts.client, { env }));
    if (api.requests.length === before) return `${code}: ${err}`;
    const { url, headers } = api.requests.at(-1);
    const person = server.accessTokens.get(headers.authorization.slice(7)).family.user ?? 'key';
    return `${person} at ${new URL(url).host}${code ? `, then ${code}` : ''}`;
  }
  const add = async (person) => run(parts.allow(await run(parts.win.signIn(person))));
  return { ...parts, call, add };
}

describe('a call while two accounts are allowed', () => {
  it('lists the allowed accounts and sends nothing when the call names none', async () => {
    const { call, add } = await start();
    await add('Grace');
    assert.match(await call(['reports/a']), /^2: .*--account.*"ada" \(applixure\), "Grace" \(applixure\)/);
  });

  it('uses the account that the flag or else the variable names, in any letter case', async () => {
    const { call, add } = await start();
    await add('Grace');
    assert.equal(await call(['reports/a'], { APPLIXURE_CLI_ACCOUNT: 'GRACE' }), 'Grace at api.example');
    assert.equal(
      await call(['reports/a', '--account', 'Ada'], { APPLIXURE_CLI_ACCOUNT: 'grace' }),
      'ada at api.example',
    );
  });

  it('rejects an account that is not allowed, and an empty account name', async () => {
    const { win, call, run } = await start();
    await run(win.signIn('grace'));
    assert.match(await call(['reports/a', '--account', 'grace']), /^3: .*No allowed account is called "grace"/);
    assert.match(await call(['reports/a', '--account', '']), /^2: .*--account is empty/);
    assert.match(await call(['reports/a', '--account', 'grace', '--account', 'ada']), /^2: .*--account is given twice/);
    assert.match(
      await call(['reports/a', '--provider=axway', '--provider=applixure']),
      /^2: .*--provider is given twice/,
    );
    assert.equal(await call(['reports/a', '--account', 'ada', '--account', 'ADA']), 'ada at api.example');
    assert.match(await call(['reports/a'], { APPLIXURE_CLI_ACCOUNT: ' ' }), /^2: .*APPLIXURE_CLI_ACCOUNT is empty/);
  });

  it('keeps the same account when the call is repeated after a window reload', async () => {
    const { win, session, api, permission, hangUp, call, run } = await start();
    const { account } = await run(win.signIn('grace'));
    api.answer = async () => {
      await permission.allow({ account, readOnly: false }, [session.account.id]);
      hangUp();
      return new Response('late');
    };
    assert.equal(await call(['reports/a']), 'ada at api.example, then 3');
    assert.equal(api.requests.length, 1);
  });
});

describe('accounts on two servers', () => {
  async function withTestServer() {
    const parts = await start();
    parts.world.configure({ servers: { Test: TEST } });
    await parts.run(parts.win.trustAll());
    const server = parts.win.config.named('Test');
    const grace = await parts.run(parts.win.signIn('grace', [], { server }));
    await parts.run(parts.allow(grace));
    return { ...parts, test: server };
  }

  it("uses an additional server's account only when it is named, and only with its own API", async () => {
    const { session, permission, call, run, pass } = await withTestServer();
    await run(permission.stop([session.account.id]));
    await pass(101_000);
    assert.match(await call(['reports/a']), /^3: .*additional server, Applixure Test.*only when --account names it/);
    assert.equal(await call(['reports/a', '--account', 'grace (test)']), 'grace at api.test.example');
  });

  it('selects an account by the name of its API, and never because it is on the default server', async () => {
    const { call } = await withTestServer();
    assert.equal(await call(['https://api.example/a']), 'ada at api.example');
    assert.match(await call(['lab/a']), /^3: .*only when --account names it/);
    assert.match(await call(['reports/a']), /^2: .*Several accounts/);
  });

  it("gives no token while the account's server is missing from the settings, and works again when it is back", async () => {
    const { world, call } = await start();
    world.configure(TEST);
    assert.match(
      await call(['reports/a', '--account', 'ada']),
      /^3: .*no longer contain its server, https:..auth.example/,
    );
    world.configure({ servers: { Production: { ...PRODUCTION, clientId: 'app' } } });
    assert.equal(await call(['reports/a', '--account', 'ada']), 'ada at api.example');
  });

  it("gets additional scopes for an API key from the key's own server", async () => {
    const { win, server, test, allow, call, run } = await withTestServer();
    await run(allow(await run(win.signInWithKey('id', 'hush', [], test))));
    const args = ['reports/a', '--account', 'API key id (Test)', '--scope', 'more'];
    assert.equal(await call(args), 'key at api.test.example');
    assert.equal(new URL(server.requests.at(-1).url).host, 'test.example');
  });

  it("shows each account with its server's name", async () => {
    const { applixure, run } = await withTestServer();
    assert.match((await run(applixure('status'))).out, /grace \(Test\).*Server +Test \(https:..test.example\)/s);
  });
});

describe('an account that is allowed read-only', () => {
  async function readOnly() {
    const parts = await start();
    await parts.run(parts.allow(parts.session, true));
    return parts;
  }

  for (const flags of [[], ['-X', 'head'], ['-f', 'method=list'], ['--scope', 'read']]) {
    it(`allows a read-only account to read with [${flags}]`, async () => {
      assert.equal(await (await readOnly()).call(['reports/a', ...flags]), 'ada at api.example');
    });
  }

  for (const args of [
    ['reports/a', '-X', 'POST'],
    ['reports/a', '-X', 'OPTIONS'],
    ['reports/a', '-H', 'X-HTTP-Method-Override: DELETE'],
    ['reports/a', '-H', 'x_http_method: DELETE'],
    ['reports/a', '-H', 'X-Method-Override: DELETE'],
    ['reports/a', '-f', '_method=DELETE'],
    ['reports/a?b=1;%5Fmethod=DELETE'],
    ['reports/a', '--scope', 'write'],
  ]) {
    it(`rejects ${JSON.stringify(args)} for a read-only account`, async () =>
      assert.match(await (await readOnly()).call(args), /^3: .*read-only/));
  }

  it("does not print a read-only account's token, and says so in its status", async () => {
    const { applixure, run } = await readOnly();
    const { code, out, err } = await run(applixure('token'));
    assert.deepEqual({ code, out }, { code: 3, out: '' });
    assert.match(err, /read-only/);
    assert.match((await run(applixure('status'))).out, /Mode +read-only/);
  });
});
