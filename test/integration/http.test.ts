import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import { systemClock } from '../../src/core/base/clock.ts';
import { headlineOf } from '../../src/core/base/failure-table.ts';
import { loadCaFile } from '../../src/core/http/certificate-authorities.ts';
import { networkFailure } from '../../src/core/http/network-failure.ts';
import { nodeFetch } from '../../src/core/http/node-fetch.ts';
import { OAuthClient } from '../../src/core/oauth/client.ts';
import { applixure } from '../../src/core/servers/applixure.ts';
import { resolveServer } from '../../src/core/servers/server.ts';
import { privateAuthority } from '../support/certificates.ts';
import { close, listen } from '../support/sandbox/index.ts';
import { systemError } from '../support/simulation/server.ts';

const log = { debug() {}, info() {}, warn() {} };
const grant = (settings, credentials = { id: 'id', secret: 'secret' }, network = {}) =>
  new OAuthClient(
    { fetch: nodeFetch, proxy: () => ({}), clock: systemClock, log, ...network },
    resolveServer(applixure, (name) => settings[name]),
    credentials,
  ).clientCredentials([]);
const giveToken = (_request, response) => response.end('{"access_token":"t"}');

describe('HTTP on a real socket', () => {
  let server;
  const serve = async (handler) => ({
    serverUrl: `http://127.0.0.1:${await listen((server = createServer(handler)))}`,
  });
  afterEach(() => close(server));

  it('does not follow a redirect from the token endpoint', async () => {
    const paths = [];
    const settings = await serve(
      (request, response) => paths.push(request.url) && response.writeHead(307, { location: '/else' }).end(),
    );
    await assert.rejects(grant(settings), /responded with a redirect/);
    assert.deepEqual(paths, ['/oauth2/token']);
  });

  it('asks fetch for the redirect mode that leaves http.electronFetch working', async () => {
    const modes = [];
    await grant(await serve(giveToken), undefined, {
      fetch: (url, init) => (modes.push(init.redirect), fetch(url, init)),
    });
    assert.deepEqual(modes, ['error']);
  });

  it('rejects a token response over 1 MB without waiting for its end', async () => {
    await assert.rejects(
      grant(await serve((_request, response) => response.write(Buffer.alloc((1 << 20) + 1, ' ')))),
      /over 1 MB/,
    );
  });

  const causeOf = (failure) => ({ headline: headlineOf(failure, 'Applixure'), message: failure.message });

  it('reports response headers that are too large', async () => {
    const settings = await serve((_request, response) => response.setHeader('x-big', 'x'.repeat(70_000)).end());
    const { headline, message } = await grant(settings).catch(causeOf);
    assert.equal(headline, 'Applixure response too large');
    assert.match(message, /response headers are too large/);
  });

  it('reports a port that http.electronFetch blocks', async () => {
    const fetch = () => Promise.reject(new Error('net::ERR_UNSAFE_PORT'));
    const { headline, message } = await grant({ serverUrl: 'http://127.0.0.1:10080' }, undefined, { fetch }).catch(
      causeOf,
    );
    assert.equal(headline, 'Check Applixure settings');
    assert.match(message, /blocks port 10080.*applixure\.serverUrl/);
  });

  it('says that the caFile of an additional server is synced when the file cannot be read', async () => {
    const peer = { name: 'Test', section: 'applixure.servers.Test', entryName: 'Test', caFile: '/no/such/file.pem' };
    await assert.rejects(loadCaFile(peer), /cannot be read \(ENOENT\)\. Settings Sync copies this path/);
  });

  it('reports a caFile that cannot be read', async () => {
    const settings = { ...(await serve(giveToken)), caFile: join(tmpdir(), 'no such file.pem') };
    const { headline, message } = await grant(settings).catch(causeOf);
    assert.equal(headline, 'Check Applixure settings');
    assert.match(message, /applixure\.caFile cannot be read/);
  });

  it('points to serverUrl when the path or the port is wrong', async () => {
    const settings = await serve((_request, response) => response.writeHead(404).end());
    await assert.rejects(grant(settings), /no token endpoint.*Check applixure\.serverUrl/);
    await close(server);
    await assert.rejects(grant(settings), /Cannot reach.*applixure\.serverUrl/);
  });

  it('retries after a reset in the middle of the body, and ignores a byte order mark', async () => {
    let tries = 0;
    const settings = await serve((request, response) =>
      tries++ ? response.end('\ufeff{"access_token":"t"}') : response.write('{"acc', () => request.socket.destroy()),
    );
    assert.equal((await grant(settings)).accessToken, 't');
  });

  it('form-encodes Basic credentials, but does not escape "-", "_" or "."', async () => {
    let header;
    const settings = await serve((request, response) => giveToken((header = request.headers.authorization), response));
    await grant(settings, { id: 'a-b_c.d', secret: '+/=%&:é' });
    assert.equal(atob(header.slice(6)), 'a-b_c.d:%2B%2F%3D%25%26%3A%C3%A9');
  });
});

describe('caFile', () => {
  let server, serverUrl, folder, pem, other, serverCertificate;
  before(async () => {
    const authority = await privateAuthority();
    pem = authority.pem;
    serverCertificate = authority.tls.cert;
    other = (await privateAuthority('Another authority')).pem;
    serverUrl = `https://127.0.0.1:${await listen((server = createTlsServer(authority.tls, giveToken)))}`;
    folder = await mkdtemp(join(tmpdir(), 'authorities-'));
  });
  after(() => Promise.all([close(server), rm(folder, { recursive: true })]));

  async function trusting(content) {
    const caFile = join(folder, 'the authority.pem');
    await writeFile(caFile, content);
    return grant({ serverUrl, caFile: ` "${caFile}" ` });
  }

  const SAVED_AS = {
    'plain PEM': () => pem,
    'a BOM and CRLF': () => `\ufeff${pem.replaceAll('\n', '\r\n')}`,
    'UTF-16 LE': () => Buffer.from(`\ufeff${pem}`, 'utf16le'),
    'UTF-16 BE': () => Buffer.from(`\ufeff${pem}`, 'utf16le').swap16(),
    'several certificates between comments': () => `# Émis par\n${other}subject=x\n${pem}`,
    'one indented line': () => `  ${pem.replaceAll('\n', ' ')}`,
    DER: () => new X509Certificate(pem).raw,
  };
  for (const [name, content] of Object.entries(SAVED_AS)) {
    it(`trusts a caFile that is saved as ${name}`, async () =>
      assert.equal((await trusting(content())).accessToken, 't'));
  }

  it("trusts caFile in addition to VS Code's own CAs, which it cannot list", async () => {
    const caFile = join(folder, 'other.pem');
    await writeFile(caFile, other);
    const editorFetch = (url, init) => nodeFetch(url, { ca: [pem], ...init });
    assert.equal((await grant({ serverUrl, caFile }, undefined, { fetch: editorFetch })).accessToken, 't');
  });

  it("never lists the system's CAs on the extension host's main thread", async () => {
    const { getCACertificates } = tls;
    tls.getCACertificates = (kind) => (kind === 'system' ? assert.fail('It blocked.') : getCACertificates(kind));
    syncBuiltinESMExports();
    try {
      assert.equal((await trusting(`${pem}\n${other}`)).accessToken, 't');
      await assert.rejects(trusting(serverCertificate), /has no root certificate/);
    } finally {
      tls.getCACertificates = getCACertificates;
      syncBuiltinESMExports();
    }
  });

  it('still checks certificates when caFile is set', async () => {
    for (const attempt of [() => grant({ serverUrl }), () => trusting(other)])
      await assert.rejects(attempt, { kind: 'certificate', message: /applixure\.caFile/ });
  });

  it('reports a caFile that is missing, a folder, empty or truncated', async () => {
    await assert.rejects(grant({ serverUrl, caFile: join(folder, 'none') }), /caFile cannot be read \(ENOENT\)/);
    await assert.rejects(grant({ serverUrl, caFile: folder }), /is a folder/);
    for (const content of ['', pem.slice(0, 200)])
      await assert.rejects(trusting(content), /contains no certificate, or a damaged one/);
  });
});

describe('network failures', () => {
  const server = resolveServer(applixure, () => undefined);
  const KINDS = [
    ['dns', systemError('ENOTFOUND', { hostname: 'auth.example' })],
    ['dns', systemError('EAI_AGAIN', { hostname: 'auth.example' })],
    ['proxy', systemError('ENOTFOUND', { hostname: 'proxy.example' })],
    ['proxy', systemError('ECONNREFUSED', { port: 3128 })],
    ['network', systemError('ECONNREFUSED', { port: 443 })],
    ['certificate', systemError('CERT_HAS_EXPIRED')],
    ['certificate', new Error('net::ERR_CERT_AUTHORITY_INVALID')],
    ['proxy', new Error('net::ERR_TUNNEL_CONNECTION_FAILED')],
    ['dns', new Error('net::ERR_NAME_NOT_RESOLVED')],
    ['reply', new Error("Attempted to redirect, but redirect policy was 'error'")],
    ['certificate', systemError('ERR_SSL_WRONG_VERSION_NUMBER')],
    [
      'certificate',
      Object.assign(
        new Error('write EPROTO 1:error:0A000410:SSL routines:ssl3_read_bytes:ssl/tls alert handshake failure:'),
        { code: 'EPROTO' },
      ),
    ],
  ];
  for (const [kind, error] of KINDS) {
    it(`classifies ${JSON.stringify(error.cause ?? error.message)} as a ${kind} failure`, () => {
      assert.equal(networkFailure(error, new URL('https://auth.example/t'), server).kind, kind);
    });
  }
});
