// oidc-provider does the OAuth: codes, PKCE, clients, refresh rotation and reuse detection, revocation.
import { createHash, generateKeyPairSync, randomUUID } from 'node:crypto';
import Provider from 'oidc-provider';
import { page } from './pages.ts';

const DAY = 24 * 3600;
const signingKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });

/** oidc-provider takes ASCII secrets only, so it is given a hash of the real one. */
export const hashed = (secret) => createHash('sha256').update(secret).digest('hex');

function client(state, id) {
  if (Object.hasOwn(state.keys, id)) {
    const key = { grant_types: ['client_credentials'], response_types: [], redirect_uris: [] };
    return {
      client_id: id,
      client_secret: hashed(state.keys[id]),
      token_endpoint_auth_method: 'client_secret_post',
      ...key,
    };
  }
  if (!Object.hasOwn(state.clients, id)) return undefined;
  const secret = state.clients[id];
  return {
    client_id: id,
    ...(secret && { client_secret: hashed(secret) }),
    token_endpoint_auth_method: secret ? 'client_secret_post' : 'none',
    application_type: 'native',
    grant_types: ['authorization_code', 'refresh_token'],
    redirect_uris: state.redirectUris,
  };
}

/** The built-in store is shared by every provider in the process, and forgets after 1,000 entries. */
function adapter(state) {
  const rows = new Map();
  return (model) => ({
    upsert: async (id, payload) => void rows.set(`${model}:${id}`, payload),
    find: async (id) => (model === 'Client' ? client(state, id) : rows.get(`${model}:${id}`)),
    findByUid: async (uid) => [...rows.values()].find((row) => row.kind === model && row.uid === uid),
    consume: async (id) => void (rows.get(`${model}:${id}`).consumed = Math.floor(Date.now() / 1000)),
    destroy: async (id) => void rows.delete(`${model}:${id}`),
    async revokeByGrantId(grantId) {
      for (const [key, row] of rows) if (row.kind === model && row.grantId === grantId) rows.delete(key);
    },
  });
}

export function createEngine(url, dialect, state) {
  // It counts whole seconds, so it gets one more; the sandbox's API holds tokens to the millisecond.
  const tokenTtl = () => Math.ceil(state.lifetime) + 1;
  const provider = new Provider(url, {
    adapter: adapter(state),
    jwks: { keys: [signingKey] },
    cookies: { keys: [randomUUID()] },
    routes: { authorization: dialect.paths.authorize, token: '/token', revocation: '/revoke' },
    scopes: [...new Set(['offline_access', ...dialect.scopes])],
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      revocation: { enabled: true, allowedPolicy: (_ctx, asking, token) => asking.clientId === token.clientId },
      resourceIndicators: { enabled: false },
    },
    pkce: { required: () => true },
    issueRefreshToken: () => state.refreshTokens,
    rotateRefreshToken: () => state.rotate,
    expiresWithSession: () => false,
    findAccount: (_ctx, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    ttl: {
      AccessToken: tokenTtl,
      ClientCredentials: tokenTtl,
      IdToken: 60,
      RefreshToken: 90 * DAY,
      Grant: 90 * DAY,
      Interaction: 600,
      Session: 600,
    },
    renderError: (ctx, out) => void (ctx.body = page(dialect, 'That did not work', out.error_description ?? out.error)),
  });

  provider.use(async (ctx, next) => {
    await next();
    const location = ctx.response.get('location');
    if (!location?.includes('state=')) return;
    const callback = new URL(location);
    callback.searchParams.delete('iss');
    if (callback.searchParams.has('code'))
      callback.searchParams.set('code', callback.searchParams.get('code') + state.codeSuffix);
    state.callbacks.push(callback.href);
    ctx.set('location', callback.href);
  });
  return provider;
}
