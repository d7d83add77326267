import fc from 'fast-check';
import assert from 'node:assert/strict';
import { HeaderMap } from '../../../src/core/http/headers.ts';

describe('HeaderMap', () => {
  it("lists and joins headers as fetch's Headers does", () => {
    const name = fc.constantFrom('Accept', 'accept', 'X-B', 'x-a', 'Cookie', 'Set-Cookie', 'constructor');
    const value = fc.string({ unit: fc.constantFrom(...'a1 \t,;=\xe9\xa0') });
    const property = fc.property(fc.array(fc.tuple(name, value)), (pairs) => {
      const own = new HeaderMap();
      for (const pair of pairs) own.append(...pair);
      const expected = new Headers(pairs);
      assert.deepEqual([...own], [...expected]);
      for (const wanted of ['accept', 'constructor', 'absent']) assert.equal(own.get(wanted), expected.get(wanted));
    });
    fc.assert(property, { seed: 7, numRuns: 300 });
  });
});
