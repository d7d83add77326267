import assert from 'node:assert/strict';
import { nextLinkIn } from '../../../src/core/http/link-header.ts';
import { simulatedJob } from '../../support/simulation/job.ts';
import { json } from '../../support/simulation/server.ts';
import { allowed } from '../../support/simulation/terminal.ts';

const PAGE = new URL('https://api.example/v1/a');
const typed = (text, type) => new Response(text, { headers: { 'content-type': type } });

/** Each gives the simulated API, and a way to run the command. */
const SOURCES = {
  async 'a window'() {
    const { world, api, run, applixure } = await allowed(false);
    world.configure({ apis: { feedback: 'https://api.example/v1' } });
    await world.run(world.windows[0].trustAll());
    return { api, call: (line) => run(applixure(...line.split(' '))) };
  },
  async 'a key'() {
    const { api, run } = simulatedJob();
    return { api, call: run };
  },
};

for (const [source, start] of Object.entries(SOURCES)) {
  const base = source === 'a key' ? 'https://api.feedback.applixure.com/v1' : 'https://api.example/v1';
  describe(`--paginate, with ${source}`, () => {
    async function paginate(...pages) {
      const { api, call } = await start();
      api.answer = () => pages.shift();
      const result = await call('api feedback/a --paginate');
      return { ...result, asked: api.requests.map(({ url }) => url.slice(base.length)) };
    }

    for (const field of ['next', 'nextLink', '@odata.nextLink']) {
      it(`follows a next link in the top-level field "${field}"`, async () => {
        const first = { items: [{ [field]: `${base}/wrong` }], [field]: `${base}/a?page=2` };
        const { code, asked } = await paginate(
          json(first),
          json({ items: [], [field]: '?page=3' }),
          json({ items: [], [field]: null }),
        );
        assert.deepEqual({ code, asked }, { code: 0, asked: ['/a', '/a?page=2', '/a?page=3'] });
      });
    }

    for (const [name, withNext] of Object.entries({
      'links.next': (next) => ({ links: { self: 'a', next } }),
      '_links.next.href': (href) => ({ _links: { self: { href: 'a' }, ...(href && { next: { href } }) } }),
      next_page: (next) => ({ next_page: next }),
      NEXTPAGEURL: (next) => ({ Paging: { NEXT_PAGE_URL: next } }),
      'a list of links': (href) => ({ links: href ? [{ rel: 'next', href }] : [] }),
    })) {
      it(`follows ${name} until the total number of items is reached`, async () => {
        const page = (next) => json({ data: [{}], total: 2, ...withNext(next) });
        const { code, asked } = await paginate(page('?page=2'), page(null));
        assert.deepEqual({ code, asked }, { code: 0, asked: ['/a', '/a?page=2'] });
      });
    }

    for (const whole of [
      [{ next: '/a', total: 9, has_more: true }],
      { items: [{ next: '/a', total: 9, cursor: 'a' }], total: 1, has_more: false },
      { devices: { 7: { next: '/a', total: 9 }, 8: { next: '/b', total: 9 } }, count: 2 },
      { items: [], total: 0, next_cursor: '', totalPages: 0 },
      { nodes: [1], pageInfo: { endCursor: 'a', hasNextPage: false } },
      { items: [1], nextBillingDate: '2027-01-01', total_bytes: 900, errorCount: 4 },
      { id: 7, total: 99 },
      { devices: [1, 2], totalDevices: 2, totalUsers: 9, has_more: 0, done: true },
      { data: [1], last_page: 1, next: '?page=2', has_more: false },
      { data: [1], errors: [], errorCount: 3, incomplete_results: false },
    ]) {
      it(`treats the page ${JSON.stringify(whole)} as a complete list`, async () => {
        const { code, asked } = await paginate(json(whole));
        assert.deepEqual({ code, asked }, { code: 0, asked: ['/a'] });
      });
    }

    it('shows the path of a next page in an error, but redacts a token in it', async () => {
      const next = 'https://other.example/v2/accounts/42/users/unmapped/access-0/eyJhbGciOi.JIUzI1NiJ9x';
      const { err } = await paginate(json({ next }));
      assert.match(err, /other\.example\/v2\/accounts\/42\/users\/unmapped\/\(hidden\)\/…,/);
    });

    it('prefers the Link header to the body, and percent-encodes its raw UTF-8 once', async () => {
      const link = Buffer.from('<?q=ä>; rel=next').toString('latin1');
      const { asked } = await paginate(json({ next: 7 }, 200, { link }), json([]));
      assert.deepEqual(asked, ['/a', '/a?q=%C3%A4']);
    });

    for (const [name, page, message] of [
      ['a page number', () => json({ next: 2 }), /"next", but no link/],
      ['a cursor', () => json({ next: 'cD0yMDI2' }), /"next", but no link/],
      ['an object', () => json({ next: { after: 7 } }), /"next", but no link/],
      ['a page token', () => json({ items: [1], nextPageToken: '/w==' }), /"nextPageToken", but no link/],
      ['a "has more"', () => json({ data: [1], has_more: true }), /"has_more"/],
      ['a nested "has next"', () => json({ data: { nodes: [1], pageInfo: { hasNextPage: true } } }), /"hasNextPage"/],
      ['a "not last"', () => json({ values: [1], isLast: false }), /"isLast"/],
      ['a continuation', () => json({ value: [1], ContinuationToken: 'a' }), /"ContinuationToken"/],
      [
        'a total that is not reached',
        () => json({ items: [1, 2], total: 3 }),
        /"total" is 3 and 2 items were received/,
      ],
      ['a nested total', () => json({ rows: [1], meta: { TotalCount: '9' } }), /"TotalCount" is 9/],
      ['a total in a header', () => json([1], 200, { 'x-total-count': '2' }), /"x-total-count" is 2/],
      ['a count of pages', () => json({ items: [1], total_pages: 2 }), /"total_pages" is 2/],
      [
        'a total in a JSON header',
        () => json([1, 2], 200, { 'x-pagination': '{"TotalCount":5}' }),
        /"TotalCount" is 5/,
      ],
      ['a Content-Range', () => json([1, 2], 200, { 'content-range': 'items 0-1/5' }), /"content-range" is 5/],
      ['a 206 with a Content-Range', () => json([1, 2], 206, { 'content-range': '0-1/5' }), /"content-range" is 5/],
      ['a continuation header', () => json([1], 200, { 'x-ms-continuationtoken': '2' }), /"x-ms-continuationtoken"/],
      ['a total named after its list', () => json({ totalDevices: 500, devices: [1] }), /"totalDevices" is 500/],
      ['a count named after its list', () => json({ policy_count: 5, policies: [1] }), /"policy_count" is 5/],
      ['has_more: 1', () => json({ data: [1], has_more: 1 }), /"has_more"/],
      ['done: false', () => json({ records: [1], done: false }), /"done"/],
      [
        'a total that only side-loaded records reach',
        () => json({ data: [1, 2], included: [1, 2, 3, 4, 5], record_count: 5 }),
        /5 and 2 items/,
      ],
      ['a web page', () => typed('<html>Log in', 'text/html'), /is a web page/],
      ['another host', () => json({ next: 'https://other.example/a' }), /not under a known API/],
      ['a page that came before', () => json({ next: `${base}/a` }), /has already been fetched/],
      ['half an object', () => typed('{"items":[1,', 'application/json'), /not a JSON object/],
      ['a web page that claims to be JSON', () => typed('<html>', 'application/json'), /not a JSON object/],
      ['a page over the limit', () => json({ items: 'x'.repeat(32 << 20) }), /over 32 MB/],
    ]) {
      it(`reports an incomplete list for ${name}`, async () => {
        const { code, err, asked } = await paginate(page());
        assert.deepEqual({ code, asked }, { code: 1, asked: ['/a'] });
        assert.match(err, message);
      });
    }

    it('follows a next link in a header that contains JSON', async () => {
      const page = (NextPageLink) =>
        json([1], 200, { 'x-pagination': JSON.stringify({ TotalCount: 2, NextPageLink }) });
      const { code, asked } = await paginate(page('?page=2'), page(null));
      assert.deepEqual({ code, asked }, { code: 0, asked: ['/a', '/a?page=2'] });
    });

    for (const flags of [{ incomplete_results: false }, { truncated: false }, { tags: { all: [], has_more: false } }]) {
      it(`follows a next link when the page also has ${JSON.stringify(flags)}`, async () => {
        const { asked } = await paginate(json({ items: [1], next: '?page=2', ...flags }), json({ items: [] }));
        assert.deepEqual(asked, ['/a', '/a?page=2']);
      });
    }

    for (const [link, total, expected] of [
      ['?page=2', 8, 1],
      ['?cursor=holds-the-filter', 3, 0],
      ['?page=2&state=retired', 2, 0],
    ]) {
      it(`exits with ${expected} when the link ${link} follows a filter and the total goes from 3 to ${total}`, async () => {
        const { api, call } = await start();
        const pages = [json({ data: [5, 6], total: 3, next: link }), json({ data: Array(6).fill(7), total })];
        api.answer = () => pages.shift();
        const { code, err } = await call('api feedback/a --paginate -f state=retired');
        assert.equal(code, expected);
        if (code) assert.match(err, /drops "state" from the query, and "total" changed from 3 to 8/);
      });
    }

    for (const first of [{ items: [1] }, [1]]) {
      it(`fails when an error body follows a first page like ${JSON.stringify(first)}`, async () => {
        const error = json({ error: { code: 'busy', details: ['later'] } });
        const { code, err } = await paginate(json(first, 200, { link: '<?page=2>; rel=next' }), error);
        assert.equal(code, 1);
        assert.match(err, /page 2 has no list where the first page had one/);
      });
    }

    it('does not print a maintenance page as a page of the list', async () => {
      const { code, out, err } = await paginate(json({ next: '?page=2' }), typed('<html>Back soon', 'text/html'));
      assert.deepEqual({ code, out }, { code: 1, out: '{"next":"?page=2"}\n' });
      assert.match(err, /page 2 is "text\/html", but the first was "application\/json"/);
    });
  });
}

describe('a Link header', () => {
  for (const [header, next] of [
    ['</font>; rel="preconnect"; crossorigin, </second>; rel="next"', '/second'],
    ['</first>; rel=prev , </second> ; REL = Next', '/second'],
    ['</a,b;c>; title="x, <y>; rel=next \\" z"; rel="last next"', '/a,b;c'],
    ['</other>; rel=next; anchor="#part", </second>; rel=next; anchor="a"', '/second'],
    ['</x>; rel=prev; rel=next', undefined],
    ['</x>; rel="next-archive",, </y>;', undefined],
  ]) {
    it(`finds the next link ${next} in the header ${header}`, () => assert.equal(nextLinkIn(header, PAGE), next));
  }

  it('rejects a malformed Link header', () => {
    for (const header of ['/second; rel=next', '</a; rel=next', '</a>; title="open, </b>; rel=next'])
      assert.throws(() => nextLinkIn(header, PAGE), /angle brackets/);
  });
});
