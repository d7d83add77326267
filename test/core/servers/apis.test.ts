import fc from 'fast-check';
import assert from 'node:assert/strict';
import { namedApis, resolveTarget } from '../../../src/core/servers/apis.ts';
import { applixure } from '../../../src/core/servers/applixure.ts';
import { resolveServer } from '../../../src/core/servers/server.ts';

const resolve = (settings) => resolveServer(applixure, (name) => settings[name]);
const NAMED = resolve({ serverUrl: 'https://auth.example', apis: { reports: '\u200bhttps://API.example/v1/ ' } });
const UNNAMED = resolve({ serverUrl: 'https://gateway.example:8089/base' });

describe('the setting apis', () => {
  it("provides Applixure's default APIs only for Applixure's own server", () => {
    const names = (settings) => [...namedApis(resolve(settings)).keys()];
    assert.deepEqual(names({ apis: { own: 'https://own.example' } }), ['workflow', 'feedback', 'own']);
    assert.deepEqual(names({ serverUrl: 'https://test.example' }), []);
    assert.equal(resolveTarget('feedback/x', resolve({})).href, 'https://api.feedback.applixure.com/v1/x');
  });

  for (const [apis, message] of [
    [{ a: 'http://api.example' }, /apis.a must start with https/],
    [{ a: 'https://me:pw@api.example' }, /user name or password/],
    [{ a: 'https://api.example/?key=1' }, /contains a query/],
    [{ a: 7 }, /a name and a base URL/],
    [{ 'a/b': 'https://api.example' }, /a name and a base URL/],
    ['https://api.example', /a name and a base URL/],
  ]) {
    it(`rejects the apis setting ${JSON.stringify(apis)}, but only when an API is used`, () => {
      const server = resolve({ apis });
      assert.throws(() => namedApis(server), message);
    });
  }
});

describe('a target', () => {
  for (const [server, target, address] of [
    [NAMED, 'reports/a b/ä?x=1', 'https://api.example/v1/a%20b/%C3%A4?x=1'],
    [NAMED, '/reports/a', 'https://api.example/v1/a'],
    [NAMED, 'reports', 'https://api.example/v1'],
    [NAMED, 'reports/a%2Fb/a..b', 'https://api.example/v1/a%2Fb/a..b'],
    [NAMED, 'HTTPS://api.example:443/v1/a', 'https://api.example/v1/a'],
    [UNNAMED, '/api/v2/orgs', 'https://gateway.example:8089/base/api/v2/orgs'],
    [UNNAMED, 'api/at/12:30', 'https://gateway.example:8089/base/api/at/12:30'],
  ])
    it(`resolves the target ${target} to ${address}`, () => assert.equal(resolveTarget(target, server).href, address));

  it('resolves no URL for a target outside every base URL', () => {
    const outside = [
      ...['other/a', 'constructor/a', 'reports/../v2', 'reports/%2e%2e/v2', 'reports/..%2fv2', 'reports/..;/v2'],
      ...[
        'https://auth.example/a',
        'https://api.example/v10',
        'https://api.example:8443/v1/a',
        'http://api.example/v1/a',
      ],
      ...[
        'https://api.example.other.example/v1/',
        'https://api.example@other.example/v1/',
        'https://me@api.example/v1/',
      ],
    ];
    assert.deepEqual(
      outside.filter((target) => resolveTarget(target, NAMED)),
      [],
    );
    const beside = ['//other.example/a', '\\\\other.example', '../a', 'file:///base', 'https://gateway.example/base/a'];
    assert.deepEqual(
      beside.filter((target) => resolveTarget(target, UNNAMED)),
      [],
    );
  });

  it('never resolves a target to a URL outside its base URL, however it is spelled', () => {
    const pieces = [
      'reports',
      '/',
      '\\',
      '..',
      '%2e',
      '%2f',
      '@',
      ':',
      '?',
      '#',
      '\t',
      ' ',
      'other.example',
      'https://',
      'api.example',
      '/v1',
    ];
    const property = fc.property(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 8 }), (target) => {
      assert.match(resolveTarget(target, NAMED)?.href ?? '', /^(https:\/\/api\.example\/v1([/?#].*)?)?$/);
      assert.match(resolveTarget(target, UNNAMED)?.href ?? '', /^(https:\/\/gateway\.example:8089\/base([/?#].*)?)?$/);
    });
    fc.assert(property, { seed: 18, numRuns: 5000 });
  });
});
