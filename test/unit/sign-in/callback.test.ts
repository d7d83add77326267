import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { networkInterfaces } from 'node:os';
import fc from 'fast-check';
import { Failure } from '../../../src/base/failure.ts';
import { Attempt, WAIT_MS } from '../../../src/sign-in/attempt.ts';
import { parseCallback, parseDecodedQuery } from '../../../src/sign-in/callback.ts';
import { listen } from '../../../src/sign-in/listener.ts';
import { Relay } from '../../../src/sign-in/relay.ts';
import { World } from '../../simulation/world.ts';

const SEEDED = { seed: 7, numRuns: 300 };

describe('callback parsing', () => {
  const SHAPES = [
    'http://localhost/cb?code=a%2Bb%2Fc%3D&state=s',
    'http://localhost/cb?state=s&code=a+b/c=',
    'https://app.example/cb&code=a%2Bb%2Fc%3D&state=s',
    ' "https://app.example/cb?own=1&code=a%2Bb%2Fc%3D&state=s#" \n',
    'https://app.example/cb?code=a%2Bb%2Fc%3D&state=s#_=_',
  ];
  for (const shape of SHAPES)
    it(`reads ${shape.trim()}`, () => assert.deepEqual(parseCallback(shape), { code: 'a+b/c=', state: 's' }));

  it('gives back any code from an address', () => {
    const text = fc.string({ unit: 'grapheme', minLength: 1 });
    const escape = (value) => encodeURIComponent(value).replaceAll("'", '%27');
    const property = fc.property(text, text, (code, state) =>
      assert.deepEqual(parseCallback(`x:/?code=${escape(code)}&state=${escape(state)}`), { code, state }),
    );
    fc.assert(property, SEEDED);
  });

  it('does not unescape a link a second time', () => {
    const property = fc.property(fc.string({ unit: fc.constantFrom(...'aF4+/=%?#'), minLength: 1 }), (code) =>
      assert.deepEqual(parseDecodedQuery(`code=${code}&state=s&windowId=1`), { code, state: 's' }),
    );
    fc.assert(property, SEEDED);
  });

  it('gives a whole callback, or a failure that repeats nothing, for any text', () => {
    const text = fc.string({ unit: fc.constantFrom('code=', 'state=', 'error=', '&', '?', '#', '%', '%E0', 'MARK') });
    const property = fc.property(text, fc.constantFrom(parseCallback, parseDecodedQuery), (address, parse) => {
      try {
        const { state, code, error } = parse(address);
        return !!state && !!(code || error);
      } catch (error) {
        return error instanceof Failure && !error.message.includes('MARK');
      }
    });
    fc.assert(property, SEEDED);
  });

  it('refuses one over 16 KB', () =>
    assert.throws(() => parseCallback(`?state=s&code=${'a'.repeat(16_384)}`), /longer than 16 KB/));
});

describe('the loopback listener', () => {
  it('answers on IPv4 and IPv6, and outlasts all but the awaited callback', async () => {
    const offered = [];
    const close = await listen(
      'http://localhost:54834/cb',
      'applixure',
      '{{page}}',
      ({ state }) => offered.push(state) && state === 'own',
    );
    const get = async (path, host = '127.0.0.1') => (await fetch(`http://${host}:54834${path}`)).text();
    const ipv6 = Object.values(networkInterfaces())
      .flat()
      .some(({ address }) => address === '::1');
    try {
      assert.equal(await get('/favicon.ico'), 'missing');
      assert.equal(await get('/cb'), 'foreign');
      assert.equal(await get('/cb?code=c&state=other'), 'foreign');
      assert.equal(await get(`/cb?state=own&code=${'c'.repeat(17_000)}`), 'long');
      assert.equal(await get('/cb?code=c&state=own'), 'received');
      assert.equal(await get('/cb?code=c&state=own', ipv6 ? '[::1]' : undefined), 'received');
      assert.deepEqual(offered, ['other', 'own', 'own']);
      await assert.rejects(get('/cb', '127.0.0.2'), 'it must not listen on every address');
    } finally {
      close();
    }
  });
});

describe('an attempt', () => {
  async function begin() {
    const world = new World({ vendor: 'athoc' });
    world.configure({ organization: 'R&D+1' });
    const [win, other] = [await world.open(), await world.open()];
    const attempt = new Attempt(win.sessions.server, { uri: 'https://app.example/CB?x=%7e', route: 'paste' }, [
      'a',
      'b',
    ]);
    const opened = Promise.withResolvers();
    const outcome = attempt.run(win.clock, new Relay(win.folder, win.clock), '', opened.resolve);
    const query = Object.fromEntries(new URL(await opened.promise).searchParams);
    return { world, attempt, outcome, query, relay: new Relay(other.folder, other.clock) };
  }

  it('sends the redirect URI and organization intact, with an S256 challenge of a new verifier', async () => {
    const [{ attempt, outcome, query }, second] = [await begin(), await begin()];
    assert.deepEqual(
      [query.redirect_uri, query.acr_values, query.scope],
      ['https://app.example/CB?x=%7e', 'tenant:R&D+1', 'a b'],
    );
    assert.equal(attempt.offer({ state: second.query.state, code: 'wrong' }), false);
    attempt.offer({ state: query.state, code: 'right' });
    const { code, verifier } = await outcome;
    assert.equal(code, 'right');
    assert.match(verifier, /^[\w.~-]{43,128}$/);
    assert.equal(query.code_challenge, createHash('sha256').update(verifier).digest('base64url'));
    assert.notEqual(query.code_challenge, second.query.code_challenge);
  });

  it('gives up after five minutes, mentions the organization code, and leaves no timer', async () => {
    const { world, outcome } = await begin();
    const started = world.time.now;
    await assert.rejects(world.run(outcome), /five minutes.*organization code/);
    assert.equal(Math.round(world.time.now - started), WAIT_MS);
    await world.pass(10);
    assert.deepEqual(world.time.timers, []);
  });

  it('gets a callback from another window, sealed on the way and then gone', async () => {
    const { world, outcome, query, relay } = await begin();
    const sent = relay.send({ state: query.state, code: 'the-code' });
    await world.pass(10);
    const [sealed] = world.files.values();
    assert.ok(!atob(sealed).includes('the-code'));
    assert.equal(await world.run(sent), true);
    assert.equal((await outcome).code, 'the-code');
    assert.equal(await world.run(relay.send({ state: 'nobody', code: 'c' })), false);
    assert.equal(world.files.size, 0);
  });
});
