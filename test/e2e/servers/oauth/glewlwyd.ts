import assert from 'node:assert/strict';
import { createHmac, randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { freePort, HOST, startProgram, temporaryFolder } from '../program.ts';
import { CLIENTS, REDIRECT_URI, SCOPE, SECRET, USER } from './clients.ts';

/** The administrator of a new database, as glewlwyd documents it. */
const ADMIN = { username: 'admin', password: 'password' };
const MODULES = {
  user: 'user',
  user_middleware: 'user_middleware',
  client: 'client',
  user_auth_scheme: 'scheme',
  plugin: 'plugin',
};

function configuration(url, port, home) {
  const paths = Object.entries(MODULES).map(
    ([name, folder]) => `${name}_module_path="${name === 'user_middleware' ? home : `/usr/lib/glewlwyd/${folder}`}"`,
  );
  return `port=${port}
    bind_address="${HOST}"
    external_url="${url}"
    login_url="login.html"
    api_prefix="api"
    static_files_path="${home}/pages"
    static_files_mime_types=({ extension=".html"; mime_type="text/html"; });
    log_mode="console"
    log_level="ERROR"
    cookie_secure=0
    session_key="GLEWLWYD2_SESSION_ID"
    admin_scope="g_admin"
    profile_scope="g_profile"
    hash_algorithm="SHA512"
    ${paths.join('\n')}
    database={ type="sqlite3"; path="${join(home, 'data.db')}"; };`;
}

function client(id, secret) {
  const { confidential, grant } = CLIENTS[id];
  return {
    client_id: id,
    name: id,
    enabled: true,
    confidential,
    ...(confidential && {
      password: secret,
      token_endpoint_auth_method: ['client_secret_basic', 'client_secret_post'],
    }),
    redirect_uri: [REDIRECT_URI],
    authorization_type: grant === 'client_credentials' ? [grant] : ['code', 'refresh_token'],
    scope: [SCOPE],
  };
}

export async function glewlwyd() {
  const [home, port, key] = [temporaryFolder(), await freePort(), randomBytes(32).toString('hex')];
  const url = `http://${HOST}:${port}`;
  const database = new DatabaseSync(join(home, 'data.db'), { timeout: 5000 });
  database.exec(readFileSync('/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3', 'utf8'));
  mkdirSync(join(home, 'pages'));
  writeFileSync(join(home, 'pages/login.html'), 'Log in');
  writeFileSync(join(home, 'glewlwyd.conf'), configuration(url, port, home));
  const stop = await startProgram('glewlwyd', ['-c', join(home, 'glewlwyd.conf')], port);

  const send = async (method, path, body, cookie = '') => {
    const response = await fetch(`${url}/api/${path}`, {
      method,
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json', cookie },
    });
    assert.ok(response.ok, `${path}: ${response.status} ${await response.text()}`);
    return response.headers.getSetCookie()[0]?.split(';')[0];
  };
  const admin = async (method, path, body) => send(method, path, body, await send('POST', 'auth/', ADMIN));
  await admin('POST', 'scope/', { name: SCOPE, display_name: SCOPE, password_required: true, scheme: {} });
  await admin('POST', 'user/', { ...USER, name: 'Ada', enabled: true, scope: [SCOPE, 'openid', 'g_profile'] });
  for (const id of Object.keys(CLIENTS)) await admin('POST', 'client/', client(id, SECRET));
  const parameters = {
    iss: `${url}/api/oidc`,
    'jwt-type': 'sha',
    'jwt-key-size': '256',
    key,
    'access-token-duration': 3600,
    'refresh-token-duration': 86_400,
    'code-duration': 600,
    'allow-non-oidc': true,
    'pkce-allowed': true,
    'introspection-revocation-allowed': true,
    'introspection-revocation-allow-target-client': true,
    'subject-type': 'public',
    ...Object.fromEntries(['code', 'client', 'refresh'].map((grant) => [`auth-type-${grant}-enabled`, true])),
  };
  await admin('POST', 'mod/plugin/', { module: 'oidc', name: 'oidc', display_name: 'OIDC', parameters });

  return {
    serverUrl: `${url}/api/oidc`,
    endpoints: { authorization: '/auth', token: '/token', revocation: '/revoke', userinfo: '/userinfo' },
    scopes: ['openid', SCOPE],
    /** Makes the requests that its login page makes. */
    async logIn(tab, clientId) {
      await tab.waitForURL(/login\.html/);
      const next = new URL(tab.url()).searchParams.get('callback_url');
      await tab.request.post(`${url}/api/auth/`, { data: USER });
      await tab.request.put(`${url}/api/auth/grant/${clientId}`, { data: { scope: `openid ${SCOPE}` } });
      await tab.goto(`${next}&g_continue`);
    },
    setSecret: (id, secret) => admin('PUT', `client/${id}`, client(id, secret)),
    expireRefreshTokens: () => database.exec('UPDATE gpo_refresh_token SET gpor_expires_at = 1'),
    revokeRefreshTokens: () => database.exec('UPDATE gpo_refresh_token SET gpor_enabled = 0'),
    /** As an API behind glewlwyd checks a token. */
    accepts(token) {
      const [header, claims, signature] = token.split('.');
      const signed = createHmac('sha256', key).update(`${header}.${claims}`).digest('base64url') === signature;
      return signed && JSON.parse(Buffer.from(claims, 'base64url')).exp * 1000 > Date.now();
    },
    stop,
  };
}
