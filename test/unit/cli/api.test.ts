// The command's own side of `applixure api`, against a backend that answers from a script.
import assert from 'node:assert/strict';
import { mkdtemp, readdir, readFile, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { indent } from '../../../src/cli/indent.ts';
import { failureError } from '../../../src/base/command-error.ts';
import { runCommand } from '../../support/simulation/terminal.ts';
import { sleep } from '../../support/until.ts';

/** Gives the outcome, with the request and body that the backend got. `error` ends the call after the last chunk. */
async function api(flags, { status = 200, headers = {}, chunks = ['ok'], error = undefined, pause = 0, ...io } = {}) {
  const sent = {};
  const backend = {
    async api(_choice, { request, listener }) {
      Object.assign(sent, { request, body: request.body.length ? Buffer.from(request.body) : undefined });
      await listener.head({ status, reason: 'R', headers: Object.entries(headers) });
      for (const chunk of chunks) {
        if (pause) await sleep(pause);
        await listener.body(Buffer.from(chunk));
      }
      if (error) throw error;
    },
  };
  return { ...(await runCommand(['api', ...flags], backend, io)), ...sent };
}

describe('the request of applixure api', () => {
  const post = (bytes, ...flags) =>
    api(['a/b', '-X', 'POST', '--input', '-', ...flags], { input: [Buffer.from(bytes)] });
  const JSON_TEXT = '{"name": "Zoë 😀",\r\n "id": 12345678901234567890}';

  it('puts fields in a JSON body for a write, with every digit, and never makes a write of a read', async () => {
    const fields = [
      '-F',
      'id=12345678901234567890',
      '-f',
      'n=1',
      '-F',
      'p=1.10',
      '-F',
      'zip=007',
      '-F',
      'x=null',
      '-f',
      'q=a="b"',
    ];
    const { request, body } = await api(['a/b', '-X', 'put', ...fields]);
    assert.equal(`${body}`, '{"id":12345678901234567890,"n":"1","p":1.10,"zip":"007","x":null,"q":"a=\\"b\\""}');
    assert.deepEqual(
      { method: request.method, headers: request.headers },
      { method: 'PUT', headers: [['content-type', 'application/json']] },
    );
    const read = await api(['a/b', ...fields], { input: { [Symbol.iterator]: assert.fail } });
    assert.deepEqual({ method: read.request.method, body: read.body }, { method: 'GET', body: undefined });
  });

  for (const [name, bytes] of Object.entries({
    'UTF-8': JSON_TEXT,
    'UTF-8 with a BOM': `\ufeff${JSON_TEXT}`,
    'UTF-8 with two': `\ufeff\ufeff${JSON_TEXT}`,
    'UTF-16, as Windows PowerShell writes it': Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le'),
    'UTF-16 with no BOM': Buffer.from(JSON_TEXT, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le').swap16(),
  }))
    it(`sends JSON in ${name} as UTF-8`, async () => assert.equal(`${(await post(bytes)).body}`, JSON_TEXT));

  for (const [fields, json] of [
    ['labels[]=1 labels[]=two tracker[on]=false', '{"labels":[1,"two"],"tracker":{"on":false}}'],
    ['a[b][c]=1 a[b][d][]=2 empty[]', '{"a":{"b":{"c":1,"d":[2]}},"empty":[]}'],
    ['rows[][id]=1 rows[][name]=x rows[][id]=2', '{"rows":[{"id":1,"name":"x"},{"id":2}]}'],
    ['a[b=1 __proto__[x]=2 to=@no-such-file', '{"a[b":1,"__proto__":{"x":2},"to":"@no-such-file"}'],
  ]) {
    it(`makes ${json} of ${fields}`, async () => {
      const { body } = await api(['a', '-X', 'POST', ...fields.split(' ').flatMap((field) => ['-F', field])]);
      assert.equal(`${body}`, json);
    });
  }

  it("makes a form under a form's Content-Type", async () => {
    const type = ['-H', 'content-type: application/x-www-form-urlencoded; charset=utf-8'];
    assert.equal(
      `${(await api(['a', '-X', 'POST', '-f', 'a=1 ä', '-F', 'b[]=2', ...type])).body}`,
      'a=1%20%C3%A4&b%5B%5D=2',
    );
  });

  it('keeps a backslash and a tab in the target', async () => {
    assert.equal((await api(['lab/CORP\\o\tps', '-X', 'DELETE'])).request.target, 'lab/CORP%5Co%09ps');
  });

  it('prints the help for "help api", and sends nothing', async () => {
    const { code, out } = await runCommand(['help', 'api'], { api: assert.fail });
    assert.equal(code, 0);
    assert.match(out, /applixure api TARGET/);
  });

  for (const header of ['Content-Encoding: gzip', 'Content-Type: application/json; charset=utf-16']) {
    it(`sends a body untouched under ${header}`, async () => {
      const bytes = Buffer.from('\ufeff{}', 'utf16le');
      assert.deepEqual((await post(bytes, '-H', header)).body, bytes);
    });
  }

  it('sends another type untouched', async () => {
    const bytes = Buffer.from([0xff, 0xfe, 0, 1]);
    assert.deepEqual((await post(bytes, '-H', 'Content-Type: image/png')).body, bytes);
  });

  for (const [name, bytes, message] of [
    ['a trailing comma', '{\n  "password": "hush",\n}', /not valid JSON at line 3, column 1/],
    ['a bare word', '{"a": hush}', /line 1, column 7 \(invalid symbol\)/],
    ['a comment', '{}\r\n// hush', /line 2, column 1/],
    ['a Windows code page', Buffer.from('{\n"a": "Zoë"}', 'latin1'), /neither UTF-8 nor UTF-16, at line 2, column 9/],
    ['an archive', Buffer.from('PK\x03\x04\0\0\xff', 'latin1'), /is not text.*Content-Type/],
    ['broken JSON nested 20,000 deep', '['.repeat(20_000), /not valid JSON/],
    ['nothing', ' \n', /is empty/],
    ['33 MB', Buffer.alloc(33 << 20), /over the limit of 32 MB/],
  ]) {
    it(`refuses ${name} before anything is sent`, async () => {
      const { code, err, request } = await post(bytes);
      assert.deepEqual({ code, request }, { code: 2, request: undefined });
      assert.ok(!err.includes('hush'));
      assert.match(err, message);
    });
  }

  for (const [flags, message] of [
    [[], /takes one TARGET/],
    [['a', 'b'], /takes one TARGET/],
    [[''], /target is empty/],
    [['a#b'], /%23/],
    [['C:/Program Files/Git/api/v2'], /Git Bash/],
    [['a', '--input', 'body.json'], /--input needs -X/],
    [['a', '-X', 'POST', '--input', 'missing.json'], /"missing.json" cannot be read \(ENOENT\)/],
    [['a', '-X', 'POST', '--input', '-', '-f', 'a=b'], /not both/],
    [['a', '-X', 'POST', '-f', 'a=1', '-f', 'a=2'], /given twice.*KEY\[\]=VALUE/],
    [['a', '-X', 'POST', '-f', 'a=1', '-f', 'a[b]=2'], /in two shapes/],
    [['a', '-X', 'POST', '-F', `body=@${process.execPath}`], /never reads a file.*--input.*use -f/],
    [['a', '-X', 'POST', '-f', 'a=1', '-H', 'Content-Type: multipart/form-data'], /curl -F/],
    [['a/b/..', '-X', 'DELETE'], /would write somewhere else/],
    [['a', '-f', 'a[]'], /Only a JSON body/],
    [['a', '-f', 'a'], /-f takes KEY=VALUE/],
    [['a', '-X', 'TRACE'], /-X takes a method/],
    [['a', '-H', 'no colon'], /NAME: VALUE/],
    [['a', '-H', 'A: b\r\nHost: other.example'], /on one line/],
    [['a', '-H', 'Host: other.example'], /Host is set for you/],
    [['a', '-H', 'authorization: Basic x'], /set for you/],
    [['a', '--json'], /Unknown option/],
  ]) {
    it(`is wrong usage with ${JSON.stringify(flags)}`, async () => {
      const { code, err, request } = await api(flags);
      assert.deepEqual({ code, request }, { code: 2, request: undefined });
      assert.match(err, message);
    });
  }
});

describe('a reply on a terminal', () => {
  const shown = (chunks, type = '', flags = []) =>
    api(['a', ...flags], { chunks, headers: { 'content-type': type, 'x-note': '\x9b2J' }, isTerminal: true });

  it('is indented if it is JSON, with no value changed', async () => {
    const bytes = Buffer.from('{"id":12345678901234567890, "a":[1.10,{ }],"s":"ä, {\\"x\\u0041"}');
    const { out } = await shown([...bytes].map((byte) => [byte]));
    assert.equal(
      out,
      '{\n  "id": 12345678901234567890,\n  "a": [\n    1.10,\n    {}\n  ],\n  "s": "ä, {\\"x\\u0041"\n}\n',
    );
    const same = (text) => indent(text) === JSON.stringify(JSON.parse(text), null, 2);
    fc.assert(
      fc.property(
        fc.json().map((text) => JSON.stringify(JSON.parse(text))),
        same,
      ),
      { seed: 18, numRuns: 300 },
    );
  });

  it("shows a server's control characters as text, in headers too", async () => {
    assert.equal(
      (await shown(['[not JSON]\x1b[2J\u009b\rx\r\n'], 'text/plain')).out,
      '[not JSON]\\u001b[2J\\u009b\\u000dx\n',
    );
    assert.doesNotMatch((await shown(['a'], '', ['-i'])).out, /\x9b/);
    assert.equal((await shown([Buffer.from('Zoë', 'latin1')], 'text/csv; charset=iso-8859-1')).out, 'Zoë\n');
  });

  for (const [name, bytes, type] of [
    ['a byte order mark', Buffer.from('\ufeffZoë', 'utf16le'), ''],
    ['a charset in single quotes', Buffer.from('Zoë', 'latin1'), "text/plain; charset = 'ISO-8859-1'"],
    [
      'an XML declaration',
      Buffer.from('<?xml version="1.0" encoding="windows-1252"?><a>Zoë</a>', 'latin1'),
      'text/xml',
    ],
    ['an HTML meta tag', Buffer.from('<html><meta charset=iso-8859-1>Zoë', 'latin1'), 'text/html'],
  ]) {
    it(`is read in the encoding of ${name}`, async () => {
      assert.match(
        (
          await shown(
            [...bytes].map((byte) => [byte]),
            type,
          )
        ).out,
        /Zoë/,
      );
    });
  }

  for (const type of ['application/x-ndjson', 'application/json']) {
    it(`shows each JSON line of ${type} as it arrives`, async () => {
      const writes = [];
      const out = { isTerminal: true, write: async (text) => void (text && writes.push(text.replace(/\s/g, ''))) };
      await api(['a'], { chunks: ['{"n":1}\n', '{"n":2}\n'], headers: { 'content-type': type }, out });
      assert.deepEqual(writes, ['{"n":1}', '{"n":2}']);
    });
  }

  it('can hold a string of 14 MB', async () => {
    const text = '\\n'.repeat(7e6);
    assert.ok((await shown([`["${text}"]`])).out === `[\n  "${text}"\n]\n`);
  });

  it('is followed by a hint if there are more pages, which a script does not get', async () => {
    const headers = { link: '<https://api.example/a?page=2>; rel=next' };
    assert.match((await api(['a'], { headers, isTerminal: true })).err, /more pages.*--paginate/);
    assert.equal((await api(['a'], { headers })).err, '');
  });

  it('is not printed if it is binary', async () => {
    for (const [bytes, type] of [
      ['GIF89a', 'image/gif'],
      [[0x89, 0x50, 0], ''],
    ]) {
      const { code, out, err } = await shown([bytes], type);
      assert.deepEqual({ code, out }, { code: 0, out: '' });
      assert.match(err, /binary data.*-o FILE/);
    }
  });
});

describe('a reply that cannot be printed', () => {
  const failing = (code) => ({ write: () => Promise.reject(Object.assign(new Error(), { code })) });

  for (const [method, error, exitCode, message] of [
    ['POST', 'ENOSPC', 1, /request succeeded \(HTTP 200\).*ENOSPC.*do not repeat it/],
    ['POST', 'EPIPE', 0, /request succeeded/],
    ['GET', 'ENOSPC', 1, /ENOSPC/],
    ['GET', 'EPIPE', 0, /^$/],
  ]) {
    it(`ends a ${method} with ${exitCode} after ${error}`, async () => {
      for (const flags of [[], ['-i']]) {
        const { code, err } = await api(['a', '-X', method, ...flags], { out: failing(error) });
        assert.equal(code, exitCode);
        assert.match(err, message);
      }
    });
  }

  it('is silent for applixure token and a closed pipe', async () => {
    const { err } = await runCommand(
      ['token'],
      { token: async () => ({ access_token: 't' }) },
      { out: failing('EPIPE') },
    );
    assert.equal(err, '');
  });
});

describe('applixure api -o', () => {
  let folder, file;
  beforeEach(async () => {
    folder = await mkdtemp(join(tmpdir(), 'applixure-'));
    await writeFile((file = join(folder, 'räport.json')), 'old', { mode: 0o600 });
  });
  afterEach(() => rm(folder, { recursive: true }));
  const left = async () => [await readdir(folder), await readFile(file, 'latin1')];

  it('saves the bytes, and shows the progress of a long download on a terminal', async () => {
    const reply = { chunks: [[0xff, 0], [1]], headers: { 'content-length': '3' }, pause: 320, isTerminal: true };
    const { out, err } = await api(['a', '-o', file], reply);
    assert.deepEqual({ out, left: await left() }, { out: '', left: [['räport.json'], '\xff\0\x01'] });
    assert.match(err, /\rReceived .*\(66%\).*\(100%\).*\n$/s);
  });

  it('leaves the file as it was after an HTTP error or a reply that is cut off', async () => {
    const error = failureError('It failed.');
    assert.equal((await api(['a', '-o', file], { status: 500, error })).out, 'ok');
    assert.equal((await api(['a', '-o', file], { error })).code, 1);
    assert.deepEqual(await left(), [['räport.json'], 'old']);
  });

  it('sends nothing if the reply could not be kept', async () => {
    for (const path of [folder, join(folder, 'missing', 'file')]) {
      const { code, err, request } = await api(['a', '-X', 'POST', '-o', path]);
      assert.deepEqual({ code, request }, { code: 1, request: undefined });
      assert.match(err, /cannot be written/);
    }
  });

  if (process.platform !== 'win32') {
    it("writes through a link, and keeps the file's permissions", async () => {
      await symlink(file, join(folder, 'link'));
      await api(['a', '-o', join(folder, 'link')]);
      assert.equal(await readFile(file, 'utf8'), 'ok');
      assert.equal((await stat(file)).mode & 0o777, 0o600);
    });
  }
});
