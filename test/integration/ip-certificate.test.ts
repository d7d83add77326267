import assert from 'node:assert/strict';
import https from 'node:https';
import { connect } from 'node:net';
import tls from 'node:tls';
import { nodeFetch } from '../../src/core/http/node-fetch.ts';
import { privateAuthority } from '../support/certificates.ts';
import { close, listen } from '../support/sandbox/index.ts';

describe('the certificate of an API at an IP address', () => {
  const usualAgent = https.globalAgent;
  let server, port, ca, seen;
  beforeEach(async () => {
    const authority = await privateAuthority();
    ca = [authority.pem];
    seen = { requests: 0, connections: 0 };
    server = https.createServer(authority.tls, (_request, response) => {
      seen.requests++;
      response.end();
    });
    server.on('connection', () => seen.connections++);
    port = await listen(server);
  });
  afterEach(() => {
    https.globalAgent = usualAgent;
    return close(server);
  });

  /** As with VS Code's proxy agent, Node takes the proxy's name for the server's. */
  function useProxyNamed(host) {
    https.globalAgent = new https.Agent();
    https.globalAgent.createConnection = (options) =>
      tls.connect({ ...options, host, socket: connect(port, '127.0.0.1') });
  }

  async function post(address) {
    const options = { method: 'POST', headers: {}, body: 'a', redirect: 'manual', ca };
    const { status, body } = await nodeFetch(`https://${address}:${port}/`, options);
    for await (const chunk of body) assert.equal(chunk.length, 0);
    return status;
  }

  it('accepts an IP address certificate through a proxy, and sends the request once', async () => {
    useProxyNamed('proxy.example');
    assert.deepEqual({ status: await post('127.0.0.1'), requests: seen.requests }, { status: 200, requests: 1 });
  });

  for (const [which, proxy] of [
    ['neither the address nor the proxy', 'proxy.example'],
    ['only the proxy', 'auth.localhost'],
  ]) {
    it(`rejects a certificate that names ${which}, and sends nothing`, async () => {
      useProxyNamed(proxy);
      await assert.rejects(post('127.0.0.9'), ({ cause }) => /ALTNAME/.test(cause.code) && cause.host === '127.0.0.9');
      await post('127.0.0.1');
      assert.equal(seen.requests, 1);
    });
  }

  it('checks the certificate even if the shared agent disables checks and has a keep-alive connection', async () => {
    https.globalAgent = new https.Agent({ keepAlive: true, rejectUnauthorized: false });
    await new Promise((resolve) =>
      https.get(`https://127.0.0.1:${port}/`, (reply) => reply.resume().on('end', resolve)),
    );
    const trusted = ca;
    ca = undefined;
    await assert.rejects(post('127.0.0.1'), ({ cause }) => /UNABLE_TO_VERIFY/.test(cause.code));
    assert.equal(seen.requests, 1);
    ca = trusted;
    assert.equal(await post('127.0.0.1'), 200);
    ca = undefined;
    await assert.rejects(post('127.0.0.1'), ({ cause }) => /UNABLE_TO_VERIFY/.test(cause.code));
  });

  it("checks the certificate's host name even if the shared agent accepts any name", async () => {
    useProxyNamed('proxy.example');
    Object.assign(https.globalAgent.options, { rejectUnauthorized: false, checkServerIdentity() {} });
    await assert.rejects(post('127.0.0.9'), ({ cause }) => /ALTNAME/.test(cause.code));
    assert.equal(seen.requests, 0);
  });

  it('trusts caFile even if the shared agent has its own CAs', async () => {
    https.globalAgent = new https.Agent({ ca: [(await privateAuthority('Another')).pem] });
    assert.equal(await post('127.0.0.1'), 200);
  });

  it('reuses a direct connection after checking its certificate', async () => {
    for (let call = 0; call < 3; call++) await post('127.0.0.1');
    assert.deepEqual(seen, { requests: 3, connections: 1 });
  });
});
