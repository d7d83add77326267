import assert from 'node:assert/strict';
import { allowed, runCommand } from '../../support/simulation/terminal.ts';

const PRODUCTION = { serverUrl: 'https://auth.example', apis: { reports: 'https://api.example' } };
const TEST = {
  serverUrl: 'https://test.example',
  apis: { reports: 'https://api.test.example', lab: 'https://lab.example' },
};

async function start() {
  const parts = await allowed();
  const { world, server, api, run } = parts;
  world.configure(PRODUCTION);
  await run(parts.win.servers.keepAddedApis(parts.win.config.server));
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

describe('with two accounts allowed, a call', () => {
  it('that names none lists them, and sends nothing', async () => {
    const { call, add } = await start();
    await add('Grace');
    assert.match(await call(['reports/a']), /^2: .*--account.*"ada" \(applixure\), "Grace" \(applixure\)/);
  });

  it('is made as the one that the flag, or else the variable, names in any letter case', async () => {
    const { call, add } = await start();
    await add('Grace');
    assert.equal(await call(['reports/a'], { APPLIXURE_CLI_ACCOUNT: 'GRACE' }), 'Grace at api.example');
    assert.equal(
      await call(['reports/a', '--account', 'Ada'], { APPLIXURE_CLI_ACCOUNT: 'grace' }),
      'ada at api.example',
    );
  });

  it('is refused for an account that is not allowed, and for an empty name', async () => {
    const { win, call, run } = await start();
    await run(win.signIn('grace'));
    assert.match(await call(['reports/a', '--account', 'grace']), /^3: .*No allowed account is called "grace"/);
    assert.match(await call(['reports/a', '--account', '']), /^2: .*--account is empty/);
    assert.match(await call(['reports/a'], { APPLIXURE_CLI_ACCOUNT: ' ' }), /^2: .*APPLIXURE_CLI_ACCOUNT is empty/);
  });

  it('keeps its account when it asks again after a reload', async () => {
    const { win, session, api, permission, hangUp, call, run } = await start();
    const { account } = await run(win.signIn('grace'));
    api.answer = async () => {
      await permission.allow({ providerId: 'applixure', account, readOnly: false }, [session.account.id]);
      hangUp();
      return new Response('late');
    };
    assert.equal(await call(['reports/a']), 'ada at api.example, then 3');
    assert.equal(api.requests.length, 1);
  });
});

describe('with two servers, an account', () => {
  async function onTestServer() {
    const parts = await start();
    parts.world.configure(TEST);
    return parts;
  }

  it('whose server is not in the settings answers only when it is named, at its own API', async () => {
    const { call, pass } = await onTestServer();
    await pass(101_000);
    assert.match(await call(['reports/a']), /^3: .*settings do not name now.*only when --account names it/);
    assert.equal(await call(['reports/a', '--account', 'ada']), 'ada at api.example');
  });

  it('is chosen by the name of its API, and never by the server in the settings', async () => {
    const { call, add } = await onTestServer();
    await add('grace');
    assert.equal(await call(['lab/a']), 'grace at lab.example');
    assert.equal(await call(['https://api.test.example/a']), 'grace at api.test.example');
    assert.match(await call(['reports/a']), /^2: .*Several accounts/);
  });

  it('that is a key gets further scopes from its own server', async () => {
    const { world, win, server, allow, call, run } = await start();
    await run(allow(await run(win.signInWithKey('id', 'hush'))));
    world.configure(TEST);
    assert.equal(await call(['reports/a', '--account', 'API key id', '--scope', 'more']), 'key at api.example');
    assert.equal(new URL(server.requests.at(-1).url).host, 'auth.example');
  });
});

describe('an account that is allowed read-only', () => {
  async function readOnly() {
    const parts = await start();
    await parts.run(parts.allow(parts.session, true));
    return parts;
  }

  for (const flags of [[], ['-X', 'head'], ['-f', 'method=list'], ['--scope', 'read']]) {
    it(`reads with [${flags}]`, async () => {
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
    it(`refuses ${JSON.stringify(args)}`, async () =>
      assert.match(await (await readOnly()).call(args), /^3: .*read-only/));
  }

  it('gives out no token, and says so in its status', async () => {
    const { applixure, run } = await readOnly();
    const { code, out, err } = await run(applixure('token'));
    assert.deepEqual({ code, out }, { code: 3, out: '' });
    assert.match(err, /read-only/);
    assert.match((await run(applixure('status'))).out, /Mode +read-only/);
  });
});
