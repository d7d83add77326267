import fc from 'fast-check';
import assert from 'node:assert/strict';
import { networkInterfaces } from 'node:os';
import { Failure } from '../../../src/core/base/failure.ts';
import { parseCallback, parseLink } from '../../../src/extension/sign-in/callback.ts';
import { listen } from '../../../src/extension/sign-in/listener.ts';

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
    it(`parses the callback ${shape.trim()}`, () =>
      assert.deepEqual(parseCallback(shape), { path: '/cb', code: 'a+b/c=', state: 's' }));

  it('extracts any code from a callback URL unchanged', () => {
    const text = fc.string({ unit: 'grapheme', minLength: 1 });
    const escape = (value) => encodeURIComponent(value).replaceAll("'", '%27');
    const property = fc.property(text, text, (code, state) =>
      assert.deepEqual(parseCallback(`x:/?code=${escape(code)}&state=${escape(state)}`), { path: '/', code, state }),
    );
    fc.assert(property, SEEDED);
  });

  it('does not decode a vscode:// link a second time', () => {
    const property = fc.property(fc.string({ unit: fc.constantFrom(...'aF4+/=%?#'), minLength: 1 }), (code) =>
      assert.deepEqual(parseLink({ path: '/cb', query: `code=${code}&state=s&windowId=1` }), {
        path: '/cb',
        code,
        state: 's',
      }),
    );
    fc.assert(property, SEEDED);
  });

  it('returns a complete callback for any text, or a failure that does not repeat the text', () => {
    const text = fc.string({ unit: fc.constantFrom('code=', 'state=', 'error=', '&', '?', '#', '%', '%E0', 'MARK') });
    const property = fc.property(
      text,
      fc.constantFrom(parseCallback, (query) => parseLink({ path: '/', query })),
      (address, parse) => {
        try {
          const { state, code, error } = parse(address);
          return !!(error || (state && code));
        } catch (error) {
          return error instanceof Failure && !error.message.includes('MARK');
        }
      },
    );
    fc.assert(property, SEEDED);
  });

  it('rejects a callback URL over 16 KB', () =>
    assert.throws(() => parseCallback(`?state=s&code=${'a'.repeat(16_384)}`), /longer than 16 KB/));
});

describe('the loopback listener', () => {
  it('listens on IPv4 and IPv6, and stays open until the expected callback arrives', async () => {
    const offered = [];
    const close = await listen('http://localhost:54834/cb', 'applixure', '{{page}}', ({ state }) =>
      offered.push(state) && state === 'own' ? 'received' : 'foreign',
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
      const posted = await fetch('http://127.0.0.1:54834/cb?code=c&state=own', { method: 'POST', body: 'allow=yes' });
      assert.equal(await posted.text(), 'received');
      assert.deepEqual(offered, ['other', 'own', 'own', 'own']);
      await assert.rejects(get('/cb', '127.0.0.2'), 'it must not listen on every address');
    } finally {
      close();
    }
  });
});
