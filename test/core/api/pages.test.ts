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
      it(`follows the body's top-level "${field}"`, async () => {
        const first = { items: [{ [field]: `${base}/wrong` }], [field]: `${base}/a?page=2` };
        const { code, asked } = await paginate(json(first), json({ [field]: '?page=3' }), json({ [field]: null }));
        assert.deepEqual({ code, asked }, { code: 0, asked: ['/a', '/a?page=2', '/a?page=3'] });
      });
    }

    it('prefers the Link header, and sends its raw UTF-8 escaped once', async () => {
      const link = Buffer.from('<?q=ä>; rel=next').toString('latin1');
      const { asked } = await paginate(json({ next: 7 }, 200, { link }), json([]));
      assert.deepEqual(asked, ['/a', '/a?q=%C3%A4']);
    });

    for (const [name, page, message] of [
      ['a page number', () => json({ next: 2 }), /"next" that is no address/],
      ['a cursor', () => json({ next: 'cD0yMDI2' }), /"next" that is no address/],
      ['an object', () => json({ next: { href: '/b' } }), /"next" that is no address/],
      ['another host', () => json({ next: 'https://other.example/a' }), /not under a known API/],
      ['a page that came before', () => json({ next: `${base}/a` }), /came before/],
      ['half an object', () => typed('{"items":[1,', 'application/json'), /no JSON object/],
      ['a web page that claims to be JSON', () => typed('<html>', 'application/json'), /no JSON object/],
      ['a page over the limit', () => json({ items: 'x'.repeat(32 << 20) }), /over 32 MB/],
    ]) {
      it(`fails at ${name}`, async () => {
        const { code, err, asked } = await paginate(page());
        assert.deepEqual({ code, asked }, { code: 1, asked: ['/a'] });
        assert.match(err, message);
      });
    }

    it('does not print a maintenance page among the pages', async () => {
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
    it(`${header} leads to ${next}`, () => assert.equal(nextLinkIn(header, PAGE), next));
  }

  it('is refused if it is malformed', () => {
    for (const header of ['/second; rel=next', '</a; rel=next', '</a>; title="open, </b>; rel=next'])
      assert.throws(() => nextLinkIn(header, PAGE));
  });
});
