// What becomes of the connections of API calls and token requests, on real sockets.
import assert from 'node:assert/strict';
import { Agent } from 'node:https';
import { createServer } from 'node:net';
import { callApi } from '../../src/core/api/call.ts';
import { systemClock } from '../../src/core/base/clock.ts';
import { silentLog } from '../../src/core/base/log.ts';
import { nodeFetch } from '../../src/core/http/node-fetch.ts';
import { openOnce } from '../../src/core/http/open-once.ts';
import { send } from '../../src/core/http/request.ts';
import { applixure } from '../../src/core/servers/applixure.ts';
import { serverFrom } from '../../src/core/servers/server.ts';
import { close, listen } from '../support/sandbox/index.ts';
import { sleep, until } from '../support/until.ts';

const UPLOAD = Buffer.alloc(20 << 20, 'x');

describe('a connection', () => {
  let server, sockets;
  beforeEach(() => (sockets = []));
  afterEach(() => {
    for (const socket of sockets) socket.destroy();
    return close(server);
  });

  /** `onRequest` gets a paused socket when the first bytes of a request have arrived. */
  async function startServer(onRequest) {
    server = createServer((socket) => {
      sockets.push(socket.on('error', () => {}));
      socket.once('data', (start) => onRequest(socket.pause(), start));
    });
    return `http://127.0.0.1:${await listen(server)}`;
  }

  const network = { fetch: nodeFetch, clock: systemClock, proxy: () => ({}), log: silentLog };
  function call(serverUrl, request) {
    const credential = {
      server: () => serverFrom(applixure, { serverUrl }),
      token: async () => 't',
      withRejectingApis: async (use) => use({}),
    };
    const listener = { async sent() {}, async head() {}, async body() {} };
    const whole = { method: 'GET', target: 'a', query: '', headers: [], body: new Uint8Array(), ...request };
    return callApi(whole, credential, { network, listener, secrets: () => [] });
  }

  for (const status of ['202 Accepted', '204 No Content']) {
    it(`sends the whole upload before the call ends when the server responds with ${status} early`, async () => {
      let isReading = false;
      let received = 0;
      const url = await startServer(async (socket, start) => {
        socket.write(`HTTP/1.1 ${status}\r\ncontent-length: 0\r\n\r\n`);
        await sleep(200);
        isReading = true;
        received = start.length - start.indexOf('\r\n\r\n') - 4;
        socket.on('data', (chunk) => (received += chunk.length)).resume();
      });
      await call(url, { method: 'PUT', body: UPLOAD });
      assert.ok(isReading);
      await until(() => received === UPLOAD.length);
    });
  }

  it('fails the call when the server responds with 202 and closes the connection during the upload', async () => {
    const url = await startServer(async (socket) => {
      socket.write('HTTP/1.1 202 Accepted\r\ncontent-length: 0\r\n\r\n');
      await sleep(200);
      socket.destroy();
    });
    const { fields } = await call(url, { method: 'PUT', body: UPLOAD }).then(assert.fail, (error) => error);
    assert.equal(fields.outcome, 'unknown');
    assert.match(fields.problem, /HTTP 202.*did not read the whole request body/);
  });

  for (const [stage, answer] of [
    ['before its response', ''],
    ['in the middle of its response', 'HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nhalf'],
  ]) {
    it(`closes the connection when the server stays silent ${stage}`, async () => {
      const url = await startServer((socket) => socket.resume().write(answer));
      await assert.rejects(call(url, { options: { idleTimeoutMs: 300 } }), /--timeout/);
      await until(() => sockets[0].destroyed);
    });
  }

  it('reuses the connection after an HTTP error', async () => {
    const answer = (socket) => socket.write('HTTP/1.1 409 Conflict\r\ncontent-length: 2\r\n\r\nno');
    const url = await startServer((socket) => answer(socket.on('data', () => answer(socket)).resume()));
    for (let count = 0; count < 3; count++) await assert.rejects(call(url, {}), /HTTP 409/);
    assert.equal(sockets.length, 1);
  });

  it('does not reuse the connection after "Connection: close", even if the response says keep-alive', async () => {
    const url = await startServer((socket) => {
      socket.write('HTTP/1.1 200 OK\r\nconnection: keep-alive\r\ncontent-length: 2\r\n\r\nok');
      socket.on('data', () => socket.end('HTTP/1.1 400 Bad Request\r\ncontent-length: 0\r\n\r\n')).resume();
    });
    for (let count = 0; count < 2; count++) {
      const { status } = await send(network, { name: 'the server' }, url, { method: 'POST', headers: {} }, 5000);
      assert.equal(status, 200);
      await sleep(20);
    }
  });
});

describe('a request that VS Code has not given a socket', () => {
  const peer = { name: 'the API', section: 'applixure' };
  const url = new URL('https://127.0.0.1:9/');
  function failureWith(options) {
    const agent = Object.assign(new Agent(), { createConnection() {} });
    const network = { fetch: (href, init) => nodeFetch(href, init, agent), log: silentLog };
    return openOnce(network, peer, url, { method: 'POST', headers: {}, ...options }).then(
      assert.fail,
      (error) => error,
    );
  }

  it("waits for the request's full timeout, and then does not blame a proxy", async () => {
    const { kind, unsent, message } = await failureWith({ readyMs: 50 });
    assert.deepEqual({ kind, unsent }, { kind: 'network', unsent: true });
    assert.match(message, /loading the system's certificates/);
    assert.doesNotMatch(message, /proxy/i);
  });

  it('blames the proxy when only a proxy can be the cause', async () => {
    assert.match((await failureWith({ tunnelMs: 50 })).message, /proxy.*PROXY_TIMEOUT/);
  });
});
