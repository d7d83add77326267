import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json, systemError } from '../support/simulation/server.ts';
import { SOURCES } from '../support/simulation/token-sources.ts';

const patch = (id) => `{"method":"PATCH","target":"workflow/devices/${id}","body":{"id":${id}}}`;
const manyPatches = (count) => Array.from({ length: count }, (_, index) => patch(index)).join('\n');
const FORM = 'application/x-www-form-urlencoded';
const THREE = [patch(1), '', patch(2), patch(3)].join('\n');

for (const [source, start] of Object.entries(SOURCES)) {
  describe(`applixure batch, with ${source}`, () => {
    let parts, api;
    beforeEach(async () => ({ api } = parts = await start()));
    async function batch(text, flags = '', env = {}, more = {}) {
      const result = await parts.call(`batch - ${flags}`.trim(), env, { input: [Buffer.from(text)], ...more });
      return { ...result, results: result.out.split('\n').filter(Boolean).map(JSON.parse) };
    }
    const failSecond = (answer) => (api.answer = () => (api.requests.length === 2 ? answer() : json({})));

    it('keeps numbers exact in requests and responses, and prints each response on one line', async () => {
      const replies = [
        new Response('{\n "id": 12345678901234567890,\n "name": "Zoë"\n}\n', {
          headers: { 'content-type': 'application/json' },
        }),
        new Response('7\n'),
      ];
      api.answer = () => replies.shift();
      const body = '{ "id": 12345678901234567890, "price": 1.10, "owner": "R&D" }';
      const { code, out } = await batch(
        `{"body": ${body}, "method":"put", "target":"workflow/a"}\r\n{"target":"workflow/b"}`,
      );
      assert.deepEqual(
        api.requests.map((each) => [each.method, each.body]),
        [
          ['PUT', body],
          ['GET', undefined],
        ],
      );
      const first = '{"line":1,"status":200,"body":{"id": 12345678901234567890,"name": "Zo\\u00eb"}}';
      assert.deepEqual({ code, out }, { code: 0, out: `${first}\n{"line":2,"status":200,"body":"7\\n"}\n` });
    });

    for (const [type, body, expected] of [
      [
        FORM,
        '{"owner":"R&D ä","id":12345678901234567890,"on":true}',
        'owner=R%26D%20%C3%A4&id=12345678901234567890&on=true',
      ],
      [FORM, '"a=1&b=2"', 'a=1&b=2'],
      ['text/csv', '"a,\\"b\\"\\n"', 'a,"b"\n'],
      ['application/merge-patch+json', '"text"', '"text"'],
    ]) {
      it(`encodes the body ${body} as the content type ${type} requires`, async () => {
        await batch(`{"method":"POST","target":"workflow/a","headers":{"Content-Type":"${type}"},"body":${body}}`);
        assert.equal(api.requests[0].body, expected);
      });
    }

    it('reads a batch file in UTF-16, as Windows PowerShell saves it', async () => {
      assert.equal((await batch(Buffer.from(`\ufeff${THREE}`, 'utf16le'))).results.length, 3);
    });

    for (const [line, message] of [
      ['{"target":"workflow/a","bdy":1}', /no field "bdy".*"body"/],
      ['{"target":"workflow/a","body":{}}', /"body" needs a "method"/],
      ['{"target":"workflow/a","method":"GET","method":"DELETE"}', /"method" twice/],
      ['{"method":"DELETE"}', /needs a "target"/],
      ['{"target":"other/a"}', /not under a known API/],
      ['{"target":"workflow/a/..","method":"DELETE"}', /write somewhere else/],
      ['{"target":"workflow/a","headers":{"Authorization":"a"}}', /set automatically/],
      ['{"target":"workflow/a","headers":["a"]}', /"headers" must be an object/],
      ['{"target":"workflow/devices//","method":"DELETE"}', /"\/\/".*blank cell/],
      ['{"target":"workflow//a?_method=DELETE"}', /"\/\/".*blank cell/],
      ['{"target":"workflow/a","method":"PUT","headers":{"content-type":"text/csv"},"body":[1]}', /must be a string/],
      [`{"target":"workflow/a","method":"PUT","headers":{"content-type":"${FORM}"},"body":{"a":{}}}`, /form field "a"/],
      ['{"target":"workflow/a","method":"PUT","headers":{"content-type":"a/b;charset=latin1"},"body":"ä"}', /charset/],
      ['{"target":"workflow/a",', /not a JSON object at column/],
    ]) {
      it(`sends nothing when the last line of the batch is ${line}`, async () => {
        const { code, err } = await batch(`${THREE}\n${line}`);
        assert.deepEqual({ code, requests: api.requests }, { code: 2, requests: [] });
        assert.match(err, /mistake in line 5/);
        assert.match(err, message);
      });
    }

    for (const [name, answer, result, wayOn] of [
      [
        'a 400',
        () => json({ a: 1 }, 400),
        /"status":400,"body":{"a":1}/,
        /1 of 3 requests succeeded, and 1 failed\. .* --lines "3-"\n$/,
      ],
      [
        'a reset',
        () => Promise.reject(systemError('ECONNRESET')),
        /"error":.*"code":"outcome-unknown"/,
        /unknown whether the server carried out line 3,.* --lines "4"\n$/,
      ],
      [
        'a reply over 32 MB',
        () => new Response(Buffer.alloc(33 << 20, 'a')),
        /"error":"The response.*over the limit.*"code":"incomplete"/,
        /do not send it again.* --lines "4"\n$/s,
      ],
    ]) {
      it(`stops the batch at ${name}, retries no write, and says where to resume`, async () => {
        failSecond(answer);
        const { code, err, out } = await batch(THREE);
        assert.deepEqual({ code, requestCount: api.requests.length }, { code: 1, requestCount: 2 });
        assert.match(out.split('\n')[1], result);
        assert.match(err, wayOn);
      });
    }

    it('continues after a failed line with --keep-going, unless the account needs the user', async () => {
      failSecond(() => json({}, 500));
      const { code, results } = await batch(THREE, '--keep-going');
      assert.deepEqual({ code, statuses: results.map(({ status }) => status) }, { code: 1, statuses: [200, 500, 200] });
      parts.server.fault = () => json({ error: 'invalid_client' }, 401);
      await parts.world.pass(4_000_000);
      const refused = await batch(THREE, '--keep-going');
      assert.deepEqual({ code: refused.code, resultCount: refused.results.length }, { code: 3, resultCount: 1 });
    });

    it('stops --keep-going after five consecutive lines fail because of an outage', async () => {
      api.answer = () => json({}, 502);
      const { results, err } = await batch(manyPatches(20), '--keep-going');
      assert.equal(results.length, 5);
      assert.match(err, /carried out lines 1, 2, 3, 4, 5,.* --lines "6-"\n$/);
    });

    it("leaves a binary response body out of the line's result, whatever its size", async () => {
      api.answer = () => new Response(Buffer.alloc(33 << 20, 0x89));
      assert.deepEqual((await batch(patch(1))).results, [{ line: 1, status: 200 }]);
    });

    for (const [list, expected] of [
      ['3-', [3, 4]],
      ['4,1', [1, 4]],
      ['1-3,3', [1, 3]],
      ['1\t4', [1, 4]],
    ]) {
      it(`sends only the lines ${JSON.stringify(list)}, counting blank lines too`, async () => {
        const { results } = await batch(THREE, `--lines ${list}`);
        assert.deepEqual(
          results.map(({ line }) => line),
          expected,
        );
      });
    }

    for (const flags of [
      '--lines 5-',
      '--lines 2',
      '--lines 0',
      '--lines 3-1',
      '--lines=',
      '--lines 1 --lines 3',
      '--parallel 0',
      '--parallel 33',
    ]) {
      it(`rejects the batch flags ${flags} and sends nothing`, async () => {
        assert.deepEqual({ code: (await batch(THREE, flags)).code, requests: api.requests }, { code: 2, requests: [] });
      });
    }

    it('gives no advice about --lines after a dry run that failed', async () => {
      api.answer = () => json({}, 404);
      const { code, err } = await batch(`${patch(1)}\n{"target":"workflow/a"}\n${patch(2)}`, '--dry-run');
      assert.equal(code, 1);
      assert.doesNotMatch(err, /--lines/);
    });

    it('sends eight requests at once with --parallel 8, and replaces an expired token once', async () => {
      let underWay = 0;
      let most = 0;
      let answered = 0;
      const requestsBefore = [];
      api.answer = async ({ headers }) => {
        most = Math.max(most, ++underWay);
        await new Promise((resolve) => parts.world.time.after(1000, resolve));
        underWay--;
        if (++answered === 10) {
          parts.server.accessTokens.get(headers.authorization.slice(7)).expires = 0;
          requestsBefore.push(...parts.server.requests);
        }
        return json({});
      };
      const { code } = await batch(manyPatches(40), '--parallel 8');
      const refreshes = parts.server.requests.length - requestsBefore.length;
      assert.deepEqual({ code, most, answered, refreshes }, { code: 0, most: 8, answered: 40, refreshes: 1 });
    });

    it('pauses all lines during the Retry-After of a 429', async () => {
      let limitedAt;
      api.answer = () => {
        if (limitedAt || api.requests.length < 10) return json({});
        limitedAt = parts.world.time.now;
        return json({}, 429, { 'retry-after': '5' });
      };
      assert.equal((await batch(manyPatches(40), '--parallel 4')).code, 0);
      assert.deepEqual(
        api.requests.filter(({ at }) => at > limitedAt && at < limitedAt + 4999),
        [],
      );
    });

    it('replaces a token that is revoked halfway through a batch, and sends each write once', async () => {
      const accepted = [];
      api.answer = ({ body, headers }) => {
        if (accepted.push(body) === 1) parts.server.accessTokens.get(headers.authorization.slice(7)).expires = 0;
        return json({});
      };
      assert.deepEqual(
        { code: (await batch(THREE)).code, accepted },
        { code: 0, accepted: ['{"id":1}', '{"id":2}', '{"id":3}'] },
      );
    });

    it('prints one line for each write in a dry run, and still sends reads', async () => {
      const { code, results, err } = await batch(`${patch(1)}\n{"target":"workflow/a"}`, '--dry-run');
      assert.deepEqual(
        { code, firstResult: results[0], methods: api.requests.map(({ method }) => method) },
        { code: 0, firstResult: { line: 1, dryRun: true }, methods: ['GET'] },
      );
      assert.match(err, /^applixure: Dry run, so line 1 was not sent as .*: PATCH https:.*devices\/1 {"id":1}\n$/);
    });

    it('logs each write of a batch with its line number and a unique id', async () => {
      const folder = mkdtempSync(join(tmpdir(), 'applixure-'));
      await batch(THREE, '', { APPLIXURE_CLI_LOG: join(folder, 'log') });
      const records = readFileSync(join(folder, 'log'), 'utf8').trim().split('\n').map(JSON.parse);
      rmSync(folder, { recursive: true });
      assert.equal(new Set(records.map(({ id }) => id)).size, 3);
      assert.deepEqual(
        records.map(({ line }) => line),
        [1, 1, 3, 3, 4, 4],
      );
    });

    it('exits with an error when the reader of its output closes the pipe', async () => {
      const out = { write: () => Promise.reject(systemError('EPIPE')) };
      const { code, err } = await batch(THREE, '', {}, { out });
      assert.deepEqual({ code, requestCount: api.requests.length }, { code: 1, requestCount: 1 });
      assert.match(err, /could not be printed.* --lines "3-"\n$/);
    });
  });
}
