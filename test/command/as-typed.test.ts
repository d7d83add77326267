// What is sent is what was typed.
import fc from 'fast-check';
import assert from 'node:assert/strict';
import { api as scripted } from '../support/simulation/scripted-api.ts';
import { json } from '../support/simulation/server.ts';
import { allowed, runCommand } from '../support/simulation/terminal.ts';

const BASE = 'https://api.example/v1';

async function start() {
  const { world, api, run, applixure } = await allowed(false);
  world.configure({ apis: { lab: BASE } });
  await world.run(world.windows[0].trustAll());
  api.answer = () => json({});
  return { api, call: (...args) => run(applixure('api', ...args)) };
}

describe('the arguments of applixure api', () => {
  it('sends random arguments to the server exactly as typed, or rejects them', async () => {
    const { api, call } = await start();
    const awkward = fc.constantFrom(
      ...' \t\n\r\\&=+;,.:@\'"<>{}|^`ä\u200b\ufe0f\ufeff\xa0\x01',
      '❤️',
      '\ufffd',
      '\ud83d',
    );
    const character = fc.oneof(awkward, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }));
    const text = (without) => fc.string({ unit: character.filter((each) => !without.includes(each)), maxLength: 6 });
    // "%", "?" and "/" mean in a target what they mean in any address.
    const segments = fc.array(text('%?/\0'), { minLength: 1, maxLength: 3 });
    const fields = fc.uniqueArray(fc.tuple(text('=[]\0'), text('\0')), { selector: ([key]) => key, maxLength: 3 });
    let accepted = 0;
    const arrivesAsTyped = async (method, parts, pairs) => {
      fc.pre(method !== 'GET' || !parts.some((part) => /^\.\.?$/.test(part)));
      api.requests.length = 0;
      const flags = pairs.map(([key, value]) => `--raw-field=${key}=${value}`);
      const { code } = await call(`lab/${parts.join('/')}`, '-X', method, ...flags);
      if (code === 2) return assert.deepEqual(api.requests, []);
      accepted++;
      const [{ url, body }] = api.requests;
      const { pathname, searchParams } = new URL(url);
      assert.deepEqual(pathname.split('/').slice(2).map(decodeURIComponent), parts);
      const sent = method === 'GET' ? [...searchParams] : Object.entries(JSON.parse(body?.toString() ?? '{}'));
      assert.deepEqual(new Map(sent), new Map(pairs));
    };
    const property = fc.asyncProperty(fc.constantFrom('GET', 'DELETE'), segments, fields, arrivesAsTyped);
    await fc.assert(property, { seed: 35, numRuns: 400 });
    assert.ok(accepted > 150, `Only ${accepted} were accepted.`);
  });

  for (const [target, path] of [
    ['lab/tags/❤️', '/tags/%E2%9D%A4%EF%B8%8F'],
    ['lab/users/ ', '/users/%20'],
    ['lab/users?name=a ', '/users?name=a%20'],
  ]) {
    it(`keeps the trailing characters of the target "${target}"`, async () => {
      const { api, call } = await start();
      await call(target, '-X', 'DELETE');
      assert.equal(api.requests[0].url, BASE + path);
    });
  }

  for (const [name, args, message] of [
    ['a field that was not UTF-8', ['-f', 'name=M\ufffdller'], /field name is not valid UTF-8/],
    ['a header that was not UTF-8', ['-H', 'X-Name: M\ufffdller'], /header is not valid UTF-8/],
    ['101 brackets', ['-f', `a${'[b]'.repeat(101)}=1`], /nested more than 100 deep/],
    ['their length', ['-f', `a=${'b'.repeat(70_000)}`], /longer than 64 KB/],
    ['standard input as a field', ['-F', 'body=@-'], /never reads standard input/],
  ]) {
    it(`rejects the arguments of a call with ${name}`, async () => {
      const { code, err, request } = await scripted(['a', '-X', 'POST', ...args]);
      assert.deepEqual({ code, request }, { code: 2, request: undefined });
      assert.match(err, message);
    });
  }

  it("does not mistake a flag's value for the subcommand", async () => {
    const { code, err } = await runCommand(['users', 'api', '-X', 'DELETE'], {});
    assert.equal(code, 2);
    assert.match(err, /no command "users"/);
  });
});

it('follows a Location header in raw UTF-8, and percent-encodes it once', async () => {
  const { api, call } = await start();
  const location = Buffer.from('/v1/työ').toString('latin1');
  api.answer = ({ url }) =>
    url.endsWith('/a') ? new Response(null, { status: 302, headers: { location } }) : json({});
  await call('lab/a');
  assert.equal(api.requests[1].url, `${BASE}/ty%C3%B6`);
});

it("does not report the command's own error as an output error", async () => {
  const { code, err } = await runCommand(['status'], { status: () => Promise.reject(new RangeError('a secret')) });
  assert.equal(code, 1);
  assert.match(err, /^applixure: An unexpected error occurred \(RangeError\)\..*--verbose/);
});
