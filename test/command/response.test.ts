import assert from 'node:assert/strict';
import fs, {
  chmod,
  chown,
  lstat,
  mkdtemp,
  open,
  readdir,
  readFile,
  rm,
  stat,
  symlink,
  writeFile,
} from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mock } from 'node:test';
import fc from 'fast-check';
import { indent } from '../../src/command/output/indent.ts';
import { localError } from '../../src/core/api/command-error.ts';
import { api } from '../support/simulation/scripted-api.ts';
import { runCommand } from '../support/simulation/terminal.ts';
import { describeWhere } from '../support/where.ts';

describe('a response on a terminal', () => {
  const shown = (chunks, type = '', flags = []) =>
    api(['a', ...flags], { chunks, headers: { 'content-type': type, 'x-note': '\x9b2J' }, isTerminal: true });

  it('indents a JSON response without changing any value', async () => {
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

  it('escapes control characters in the response body and headers', async () => {
    assert.equal(
      (await shown(['[not JSON]\x1b[2J\u009b\rx\r\n'], 'text/plain')).out,
      '[not JSON]\\u001b[2J\\u009b\\u000dx\n',
    );
    assert.doesNotMatch((await shown(['a'], '', ['-i'])).out, /\x9b/);
    assert.equal((await shown([Buffer.from('Zoë', 'latin1')], 'text/csv; charset=iso-8859-1')).out, 'Zoë\n');
  });

  for (const [name, bytes, type] of [
    ['its charset', Buffer.from('Zoë', 'latin1'), 'text/plain; charset="ISO-8859-1"'],
    ['UTF-8 where it names none', Buffer.from('Zoë'), 'text/plain'],
  ]) {
    it(`decodes the response by the charset of ${name}`, async () => {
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
    it(`prints each JSON line of a ${type} response as it arrives`, async () => {
      const writes = [];
      const out = { isTerminal: true, write: async (text) => void (text && writes.push(text.replace(/\s/g, ''))) };
      await api(['a'], { chunks: ['{"n":1}\n', '{"n":2}\n'], headers: { 'content-type': type }, out });
      assert.deepEqual(writes, ['{"n":1}', '{"n":2}']);
    });
  }

  it('prints a JSON response that contains a 4 MB string', async () => {
    const text = '\\n'.repeat(2e6);
    assert.ok((await shown([`["${text}"]`])).out === `[\n  "${text}"\n]\n`);
  });

  it('prints a hint about more pages on a terminal, but not in a pipe', async () => {
    const headers = { link: '<https://api.example/a?page=2>; rel=next' };
    assert.match((await api(['a'], { headers, isTerminal: true })).err, /more pages.*--paginate/);
    assert.equal((await api(['a'], { headers })).err, '');
  });

  it('does not print a binary response on a terminal', async () => {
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

describe('a response that cannot be printed', () => {
  const failing = (code) => ({ write: () => Promise.reject(Object.assign(new Error(), { code })) });

  for (const [method, error, exitCode, message] of [
    ['POST', 'ENOSPC', 1, /request succeeded \(HTTP 200\).*ENOSPC.*do not send it again/],
    ['POST', 'EPIPE', 0, /request succeeded/],
    ['GET', 'ENOSPC', 1, /ENOSPC/],
    ['GET', 'EPIPE', 0, /^$/],
  ]) {
    it(`exits with ${exitCode} when printing the response to a ${method} fails with ${error}`, async () => {
      for (const flags of [[], ['-i']]) {
        const { code, err } = await api(['a', '-X', method, ...flags], { out: failing(error) });
        assert.equal(code, exitCode);
        assert.match(err, message);
      }
    });
  }

  it('prints no error when the reader of applixure token closes the pipe', async () => {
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

  it('saves the response bytes, and shows the progress of a long download on a terminal', async () => {
    const reply = { chunks: [[0xff, 0], [1]], headers: { 'content-length': '3' }, pause: 320, isTerminal: true };
    const { out, err } = await api(['a', '-o', file], reply);
    assert.deepEqual({ out, left: await left() }, { out: '', left: [['räport.json'], '\xff\0\x01'] });
    assert.match(err, /\rReceived .*\(66%\).*\(100%\).*\n$/s);
  });

  it('leaves the output file unchanged after an HTTP error or a truncated response', async () => {
    const error = localError('It failed.');
    assert.equal((await api(['a', '-o', file], { status: 500, error })).out, 'ok');
    assert.equal((await api(['a', '-o', file], { error })).code, 1);
    assert.deepEqual(await left(), [['räport.json'], 'old']);
  });

  it('sends no request if the output file cannot be written', async () => {
    for (const path of [folder, join(folder, 'missing', 'file')]) {
      const { code, err, request } = await api(['a', '-X', 'POST', '-o', path]);
      assert.deepEqual({ code, request }, { code: 1, request: undefined });
      assert.match(err, /cannot be written/);
    }
  });

  describeWhere(process.platform !== 'win32')('with POSIX files', () => {
    it("writes through a symbolic link and keeps the file's permissions", async () => {
      await symlink(file, join(folder, 'link'));
      await api(['a', '-o', join(folder, 'link')]);
      assert.equal(await readFile(file, 'utf8'), 'ok');
      assert.equal((await stat(file)).mode & 0o777, 0o600);
      assert.ok((await lstat(join(folder, 'link'))).isSymbolicLink());
    });

    it('replaces the output file atomically, and keeps its mode and owner', async () => {
      await chmod(file, 0o664);
      if (process.getuid() === 0) await chown(file, 12345, 54321);
      const attributes = () => stat(file).then(({ mode, uid, gid }) => ({ mode, uid, gid }));
      const before = await attributes();
      const reader = await open(file);
      await api(['a', '-o', file]);
      assert.equal(await reader.readFile('utf8').finally(() => reader.close()), 'old');
      assert.deepEqual(
        { files: await left(), attributes: await attributes() },
        { files: [['räport.json'], 'ok'], attributes: before },
      );
    });

    it('creates the file that a dangling symbolic link points to', async () => {
      await symlink('new.json', join(folder, 'link'));
      await api(['a', '-o', join(folder, 'link')]);
      assert.equal(await readFile(join(folder, 'new.json'), 'utf8'), 'ok');
    });

    it('copies into an output file that cannot be replaced by a rename', async () => {
      const rename = mock.method(fs, 'rename', () => Promise.reject(Object.assign(new Error(), { code: 'EBUSY' })));
      syncBuiltinESMExports();
      try {
        for (const text of ['a longer one', 'x']) {
          await api(['a', '-o', file], { chunks: [text] });
          assert.deepEqual(await left(), [['räport.json'], text]);
        }
      } finally {
        rename.mock.restore();
        syncBuiltinESMExports();
      }
    });
  });
});
