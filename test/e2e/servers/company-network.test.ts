import assert from 'node:assert/strict';
import { NEWEST, OLDEST } from '../../../scripts/lib/editor/install.ts';
import { startEditor } from '../../support/editor.ts';
import { recoverFromFailure } from '../../support/fixture.ts';
import { KEY, startSandbox } from '../../support/sandbox/index.ts';
import { allowTerminal, outside } from '../../support/terminal.ts';
import { startCompany } from './network/company.ts';

const WORKS = undefined;
const NOT_SUPPORTED = /requires a client certificate.*not supported/;
/** The case, what differs from a good site with the root in caFile and no proxy, and the cause to be named. */
const CASES = [
  ['the root in caFile', {}, WORKS],
  ['no caFile', { caFile: '' }, /private CA issued it, set applixure.axway.caFile/],
  ['only the intermediate in caFile', { caFile: 'intermediate.pem' }, /has no root certificate/],
  ["only the server's certificate in caFile", { caFile: 'server.pem' }, /has no root certificate/],
  ['a server that omits its intermediate', { site: 'noIntermediate' }, /chain is incomplete: add the intermediate/],
  ['that server, with both authorities in caFile', { site: 'noIntermediate', caFile: 'authorities.pem' }, WORKS],
  ['a binary .p7b', { caFile: 'DER.p7b' }, WORKS],
  ['a .p7b as text', { caFile: 'PEM.p7b' }, WORKS],
  ['an authority that VS Code trusts, beside caFile', { site: 'trustedByEditor', systemCertificates: false }, WORKS],
  ["nginx's page for a missing client certificate", { site: 'clientCertificate' }, NOT_SUPPORTED],
  ['a TLS 1.2 handshake that wants a client certificate', { site: 'TLS 1.2' }, NOT_SUPPORTED],
  ['a TLS 1.3 handshake that wants a client certificate', { site: 'TLS 1.3' }, NOT_SUPPORTED],
  ["a gateway's Basic login", { site: 'basicLogin' }, /A gateway in front of .* its own login page/],
  ['squid', { proxy: 'squid' }, WORKS],
  ['tinyproxy', { proxy: 'tinyproxy' }, WORKS],
  [
    'squid and a server that is down',
    { proxy: 'squid', site: 'down' },
    /HTTP 503\). The proxy could not reach the server/,
  ],
  [
    'tinyproxy and a server that is down',
    { proxy: 'tinyproxy', site: 'down' },
    /HTTP 500\). The proxy could not reach the server/,
  ],
  ['squid and a port that it does not allow', { proxy: 'squid', site: 'otherPort' }, /HTTP 403.*allow only port 443/],
  ['http.proxySupport "on" with a caFile', { proxy: 'squid', proxySupport: 'on' }, WORKS],
];

for (const version of [NEWEST, OLDEST]) {
  describe(`a company network, in VS Code ${version.vscode}`, () => {
    let sandbox, company, editor, win;
    before(async () => {
      sandbox = await startSandbox('axway');
      company = await startCompany(sandbox.url);
      editor = await startEditor({ version, env: { NODE_EXTRA_CA_CERTS: company.path('public.pem') } });
      win = await editor.open();
    });
    afterEach(async function () {
      await recoverFromFailure(this.currentTest, win);
      await win.clearNotifications();
    });
    after(() => Promise.all([editor?.stop(), company?.stop(), sandbox.stop()]));

    for (const [
      name,
      { site = 'good', caFile = 'root.pem', proxy, proxySupport = null, systemCertificates = null },
      cause,
    ] of CASES) {
      it(`${cause ? 'names the cause' : 'signs in and calls the API'} with ${name}`, async () => {
        await win.configure({
          'applixure.axway.serverUrl': company.url(site),
          // Check Connection listens at it, and another suite may be using the usual port.
          'applixure.axway.redirectUri': 'https://app.example/callback',
          'applixure.axway.caFile': caFile && company.path(caFile),
          'http.proxy': proxy ? company.url(proxy, 'http') : null,
          'http.proxySupport': proxySupport,
          // While this is on, the oldest editor ignores NODE_EXTRA_CA_CERTS, which stands for the system's authorities here.
          'http.systemCertificates': systemCertificates,
        });
        sandbox.reset();
        await win.signInWithKey(KEY, 'axway');
        assert.equal(sandbox.issued.length, cause ? 0 : 1);
        if (cause) {
          // Another notification can say that the change of server hides the last case's account.
          const error = win.toasts.filter({ hasText: 'Axway API Gateway (', hasNotText: 'Nobody was signed out' });
          assert.match(await error.first().innerText(), cause);
        }
        const report = await win.command('applixure.checkConnection', { providerId: 'axway' });
        if (!cause) {
          await allowTerminal(win, { providerId: 'axway' });
          const { out, err } = await outside(
            editor,
            editor.profile.workspace,
            `${editor.storage}/bin/applixure api api/whoami`,
          );
          await win.command('applixure.stopTerminal');
          assert.equal(err, '');
          assert.equal(JSON.parse(out).user, KEY.id);
        }
        assert.match(/^FAILED.*/m.exec(report)?.[0] ?? 'works', cause ?? /^works$/);
      });
    }
  });
}
