// `applixure api` on a real socket, against a server that writes its replies byte by byte.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { createServer } from 'node:net';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { callApi } from '../../src/core/api/call.ts';
import { systemClock } from '../../src/core/base/clock.ts';
import { nodeFetch } from '../../src/core/http/node-fetch.ts';
import { applixure } from '../../src/core/servers/applixure.ts';
import { serverFrom } from '../../src/core/servers/server.ts';
import { close, listen } from '../support/sandbox/index.ts';
import { runCommand } from '../support/simulation/terminal.ts';
import { sleep } from '../support/until.ts';

const LARGE = Buffer.from(randomBytes(2 << 20).toString('hex'));
const COMPRESSIONS = [
  ['gzip', 'gzip', gzipSync],
  ['deflate', 'deflate', deflateSync],
  ['Brotli', 'br', brotliCompressSync],
];

describe('an API call on a real socket', () => {
  let server, received;
  afterEach(() => close(server));

  /** Its reader is always a little behind, as a pipe's is. */
  async function call(headers, body, flags = [], finish = (socket, bytes) => socket.end(bytes)) {
    server = createServer((socket) =>
      socket.once('data', (request) => {
        received = request.toString();
        finish(
          socket,
          Buffer.concat([Buffer.from(['HTTP/1.1 200 OK', 'connection: close', ...headers, '', ''].join('\r\n')), body]),
        );
      }),
    );
    const serverUrl = `http://127.0.0.1:${await listen(server)}`;
    const credential = {
      server: () => serverFrom(applixure, { serverUrl }),
      token: async () => 't',
      withRejectingApis: async (use) => use({}),
    };
    const network = { fetch: nodeFetch, clock: systemClock, proxy: () => ({}), log: { debug() {} } };
    const slowly = (listener) => ({
      sent: async () => {},
      head: (head) => listener.head(head),
      body: (bytes) => sleep(1).then(() => listener.body(bytes)),
    });
    const api = (_choice, { request, listener }) =>
      callApi(request, credential, { network, listener: slowly(listener), secrets: () => [] });
    return runCommand(['api', 'a', ...flags], { api });
  }

  it('sends its own User-Agent and no Accept-Language header', async () => {
    await call([], Buffer.from('ok'));
    assert.match(received, /^user-agent: applixure\/\d/im);
    assert.doesNotMatch(received, /accept-language/i);
  });

  it('sends a Content-Length with the body of a DELETE', async () => {
    await call([], Buffer.from('ok'), ['-X', 'DELETE', '-f', 'a=b']);
    assert.match(received, /^content-length: 9\r$/im);
  });

  for (const [name, headers, body] of [
    ['plain', [], LARGE],
    ['gzipped', ['content-encoding: gzip'], gzipSync(LARGE)],
  ]) {
    it(`reads a ${name} 4 MB response that has neither a length nor chunks`, async () => {
      const { code, bytes } = await call(headers, body);
      assert.equal(code, 0);
      assert.equal(bytes.length, LARGE.length);
      assert.ok(bytes.equals(LARGE));
    });
  }

  for (const [name, encoding, compress] of COMPRESSIONS) {
    const text = LARGE.subarray(0, 50_000);
    it(`decompresses a response in ${name}`, async () => {
      assert.equal((await call([`content-encoding: ${encoding}`], compress(text))).out, text.toString());
    });

    it(`fails on a truncated ${name} stream even though its HTTP framing is complete`, async () => {
      const half = compress(text).subarray(0, 10_000);
      const { code, err } = await call([`content-encoding: ${encoding}`, `content-length: ${half.length}`], half);
      assert.equal(code, 1);
      assert.match(err, /cut off/);
    });
  }

  for (const [when, ms] of [
    ['at once', 0],
    ['after a pause', 50],
  ]) {
    it(`fails when a response without a length is reset ${when}`, async () => {
      const reset = (socket, bytes) =>
        socket.write(bytes, () => (ms ? setTimeout(() => socket.resetAndDestroy(), ms) : socket.resetAndDestroy()));
      const { code, err } = await call([], Buffer.from('[1,2'), [], reset);
      assert.equal(code, 1);
      assert.match(err, /cut off\. Try again\.$/m);
    });
  }

  for (const encoding of ['gzip', 'br']) {
    it(`reports a body that is wrongly labelled as ${encoding}`, async () => {
      const { code, err } = await call([`content-encoding: ${encoding}`], Buffer.from('[1,2,3] is plain text'));
      assert.equal(code, 1);
      assert.match(err, /not compressed as its Content-Encoding says/);
    });
  }

  for (const encoding of ['zstd', 'gzip, gzip']) {
    it(`rejects a body with the Content-Encoding ${encoding}`, async () => {
      const { code, out, err } = await call([`content-encoding: ${encoding}`], gzipSync(gzipSync('[]')));
      assert.deepEqual({ code, out }, { code: 1, out: '' });
      assert.match(err, /Content-Encoding other than one of gzip, deflate and br/);
    });
  }

  it('accepts an empty body that is labelled as gzip', async () => {
    assert.equal((await call(['content-encoding: gzip', 'content-length: 0'], Buffer.alloc(0))).code, 0);
  });
});
