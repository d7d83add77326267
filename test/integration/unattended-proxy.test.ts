import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { fetchFor, proxyIn, skipsProxy } from '../../src/command/keys/proxy.ts';
import { silentLog } from '../../src/core/base/log.ts';
import { open } from '../../src/core/http/request.ts';
import { privateAuthority } from '../support/certificates.ts';
import { close, listen } from '../support/sandbox/index.ts';

const authority = await privateAuthority();

describe('the proxy variables', () => {
  for (const [noProxy, address, expected] of [
    ['127.0.0.0/8', 'https://127.0.0.2', true],
    ['10.0.0.0/8, 192.168.1.0/24', 'https://192.168.2.1', false],
    ['10.0.0.0/8 192.168.1.0/24', 'https://192.168.1.9:8089', true],
    ['fd00::/8', 'https://[fd12::1]', true],
    ['::1', 'https://[::1]', true],
    ['0.1', 'https://10.0.0.1', false],
    ['10.0.0.0/33,10.0.0.0/x', 'https://10.0.0.1', false],
    ['Example.com', 'https://api.example.com.', true],
    ['.example.com.', 'https://example.com', true],
    ['example.com', 'https://notexample.com', false],
    ['*.example.com', 'https://api.example.com', true],
    ['example.com:8089', 'https://example.com:8089', true],
    ['example.com:8089', 'https://example.com', false],
    ['*', 'https://example.com', true],
    ['', 'https://example.com', false],
  ]) {
    it(`${expected ? 'skips' : 'uses'} the proxy for ${address} with NO_PROXY=${noProxy}`, () =>
      assert.equal(skipsProxy(new URL(address), { NO_PROXY: noProxy }), expected));
  }

  for (const [env, expected] of [
    [{ https_proxy: 'a:1', HTTPS_PROXY: 'b:2' }, 'http://a:1'],
    [{ https_proxy: '', HTTPS_PROXY: 'b' }, 'http://b:1080'],
    [{ HTTPS_PROXY: 'http://b:80/' }, 'http://b'],
    [{ HTTPS_PROXY: 'http://b:3128/proxy.pac' }, 'http://b:3128'],
    [{ HTTPS_PROXY: 'http://user:12@b/a:80' }, 'http://b:1080'],
    [{ ALL_PROXY: 'c:3' }, 'http://c:3'],
    [{ HTTP_PROXY: 'd:4' }, undefined],
  ]) {
    it(`chooses the proxy ${expected} for ${JSON.stringify(env)}`, () =>
      assert.equal(proxyIn(env)?.url.origin, expected));
  }

  for (const password of ['hush#hush', '12#hush', 'hush/hush']) {
    it(`reports a usage error for the proxy password ${password}, without printing it`, () =>
      assert.throws(
        () => proxyIn({ HTTPS_PROXY: `http://user:${password}@proxy.example:3128` }),
        ({ kind, message }) => kind === 'input' && /HTTPS_PROXY.*%23/.test(message) && !message.includes('hush'),
      ));
  }
});

describe("a request through the command's proxy", () => {
  let pem, server, proxy, url, proxyHost, onConnect, connections;
  before(async () => {
    pem = authority.pem;
    server = createTlsServer(authority.tls, (_request, response) => response.end('ok'));
    const port = await listen(server);
    url = new URL(`https://127.0.0.1:${port}/a`);
    proxy = createServer((_request, response) => response.writeHead(204).end()).on('connection', (socket) =>
      connections.push(socket.on('error', () => {})),
    );
    proxy.on('connect', (request, client) => {
      if (onConnect(request, client)) return;
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      const upstream = connect(port, '127.0.0.1').on('error', () => {});
      client.on('close', () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    });
    proxyHost = `127.0.0.1:${await listen(proxy)}`;
  });
  beforeEach(() => ([onConnect, connections] = [() => false, []]));
  afterEach(() => connections.forEach((socket) => socket.destroy()));
  after(() => Promise.all([close(server), close(proxy)]));

  function post(address, to = url, ca = [pem]) {
    const network = { fetch: fetchFor({ HTTPS_PROXY: address }), log: silentLog };
    const peer = { name: 'the API', section: 'applixure', withoutEditor: true };
    return open(network, peer, to, { method: 'POST', headers: {}, body: 'a', ca, readyMs: 1000 });
  }

  it("authenticates to the proxy with an escaped password, and checks the server's certificate", async () => {
    const logins = [];
    onConnect = ({ headers }) => void logins.push(atob(headers['proxy-authorization'].slice(6)));
    assert.equal((await post(`user:a%23b%@${proxyHost}`)).status, 200);
    assert.deepEqual(logins, ['user:a#b%']);
    await assert.rejects(post(`user:a@${proxyHost}`, url, []), { kind: 'certificate' });
    await assert.rejects(post(`user:a@${proxyHost}`, new URL(`https://127.0.0.3:${url.port}`)), /ALTNAME/);
  });

  for (const [name, scheme, behaviour, message] of [
    ['hangs up', 'http', (_request, client) => client.end(), /closed the connection.*HTTPS_PROXY/],
    ['resets', 'http', (_request, client) => client.resetAndDestroy(), /closed the connection.*HTTPS_PROXY/],
    [
      'wants a login',
      'http',
      (_request, client) => client.end('HTTP/1.1 407 No\r\n\r\n'),
      /407.*password.*HTTPS_PROXY/,
    ],
    ['is plain, but named with https://', 'https', () => false, /HTTPS_PROXY.*must start with http:/],
  ]) {
    it(`blames the proxy and reports that nothing was sent when the proxy ${name}`, async () => {
      onConnect = behaviour;
      const failure = await post(`${scheme}://user:hush@${proxyHost}`).then(assert.fail, (error) => error);
      assert.deepEqual(
        { kind: failure.kind, unsent: failure.unsent, connectionCount: connections.length },
        { kind: 'proxy', unsent: true, connectionCount: 1 },
        failure.message,
      );
      assert.match(failure.message, message);
      assert.doesNotMatch(failure.message, /hush/);
    });
  }

  for (const [stage, behaviour, kind] of [
    ['proxy', () => true, 'proxy'],
    ['TLS handshake', (_request, client) => client.write('HTTP/1.1 200 OK\r\n\r\n'), 'network'],
  ]) {
    it(`reports that nothing was sent when the ${stage} stalls`, async () => {
      onConnect = behaviour;
      await assert.rejects(post(proxyHost), { kind, unsent: true, message: /TIMEOUT/ });
    });
  }

  it("checks an HTTPS proxy's certificate against the proxy's own name", async () => {
    const secureProxy = createTlsServer(authority.tls).on('connect', (_request, client) => {
      connections.push(client);
      client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    });
    const address = `https://127.0.0.1:${await listen(secureProxy)}`;
    try {
      await assert.rejects(post(address, new URL('https://behind.invalid/')), /HTTP 403/);
      await assert.rejects(post(address, url, []), /proxy.*certificate is not trusted/);
    } finally {
      await close(secureProxy);
    }
  });

  it('fails with a SOCKS proxy, unless the request would bypass that proxy', async () => {
    const request = { method: 'GET', headers: {}, ca: [pem] };
    const ALL_PROXY = 'socks5://127.0.0.1:9';
    await assert.rejects(fetchFor({ ALL_PROXY })(url.href, request), /ALL_PROXY names a SOCKS proxy/);
    assert.equal((await fetchFor({ ALL_PROXY, NO_PROXY: '127.0.0.1' })(url.href, request)).status, 200);
    assert.equal((await fetchFor({ ALL_PROXY })(`http://${proxyHost}/`, { method: 'HEAD', headers: {} })).status, 204);
  });

  for (const host of ['localhost', '127.0.0.1', '127.0.0.2', '[::1]']) {
    it(`never sends a plain HTTP request for ${host} through the proxy`, async () => {
      const gone = createServer();
      const closedPort = await listen(gone);
      await close(gone);
      const fetch = fetchFor({ HTTP_PROXY: proxyHost, HTTPS_PROXY: proxyHost });
      await assert.rejects(
        fetch(`http://${host}:${closedPort}/token`, { method: 'POST', headers: {}, body: 'secret' }),
        /Nothing was sent/,
      );
      assert.deepEqual(connections, []);
    });
  }
});
