// Holds token and revocation requests to a vendor's rules, then hands them to oidc-provider.
import { API_BASES, API_DATA, devicesOf } from './data.ts';
import { hashed } from './engine.ts';

const refuse = (error, description) => ({ status: 400, body: { error, error_description: description } });

/** The client's ID and secret, and where they were. */
function credentials(request, params) {
  const basic = /^Basic (.+)/.exec(request.headers.authorization ?? '')?.[1];
  if (!basic) return { id: params.client_id, secret: params.client_secret, placement: 'body' };
  const [id, secret] = atob(basic)
    .split(':')
    .map((part) => new URLSearchParams(`v=${part}`).get('v'));
  return { id, secret, placement: params.client_secret ? 'both' : 'basic' };
}

export function backChannel({ engineUrl, provider, dialect, state }) {
  async function forward(path, request, params) {
    const { id = '', secret: sent, placement } = credentials(request, params);
    if (sent) state.presented.push(sent);
    if (sent && !state.placements.includes(placement)) return refuse('invalid_client', 'client authentication failed');
    const waived = dialect.exchangeNeedsNoSecret && params.grant_type === 'authorization_code';
    const secret = sent ?? (waived ? state.clients[id] : undefined);
    const body = new URLSearchParams({ ...params, client_id: id, ...(secret && { client_secret: hashed(secret) }) });
    const response = await fetch(engineUrl + path, { method: 'POST', body });
    // The vendors document 400 for every refusal.
    return { status: response.ok ? 200 : 400, body: await response.json().catch(() => ({})) };
  }

  const allowed = (scope) =>
    scope
      .split(' ')
      .filter((each) => !state.withheld.includes(each))
      .join(' ');

  async function token(request, sent) {
    const params = { ...sent };
    if (!request.headers['content-type']?.includes(state.encoding))
      return refuse('invalid_request', 'wrong content type');
    if (params.grant_type === 'authorization_code') {
      const intact = params.code?.endsWith(state.codeSuffix);
      params.code = intact ? params.code.slice(0, -state.codeSuffix.length) : 'damaged';
    } else if (params.grant_type === 'client_credentials') {
      if (!dialect.apiKeys) return refuse('unsupported_grant_type');
      const scope = params.scope ?? dialect.defaultScope;
      if (scope.split(' ').some((each) => !dialect.scopes.includes(each)))
        return refuse('invalid_scope', 'unknown scope');
      params.scope = allowed(scope);
    } else if (params.grant_type === 'refresh_token') {
      const known = await provider.RefreshToken.find(params.refresh_token);
      if (known?.consumed) state.reuses++;
      if (known) params.scope = allowed(known.scope);
    }

    const { status, body } = await forward('/token', request, params);
    if (status !== 200) return { status, body };
    state.expiries.set(body.access_token, Date.now() + state.lifetime * 1000);
    const key = `${credentials(request, params).id} ${params.scope}`;
    if (state.rotate && !params.code) state.expiries.set(state.companions.get(params.refresh_token ?? key), 0);
    state.companions.set(body.refresh_token ?? key, body.access_token);
    state.issued.push(...[body.access_token, body.refresh_token, body.id_token].filter(Boolean));
    await state.beforeReply();
    return { status, body: state.reshape(dialect.shape({ ...body, expires_in: state.lifetime }, state)) };
  }

  /** Whom an access token stands for, if it is live. */
  async function bearer(value = '') {
    const found = (await provider.AccessToken.find(value)) ?? (await provider.ClientCredentials.find(value));
    if (!found || state.expiries.get(value) <= Date.now()) return undefined;
    return { user: found.accountId ?? found.clientId, scope: found.scope };
  }

  const whoami = (describe, pick) => async (request, params) => {
    const who = await bearer(pick(request, params));
    return who ? { status: 200, body: describe(who, params) } : { status: 401, body: { error: 'invalid_token' } };
  };
  const fromHeader = (request) => /^Bearer (.+)/.exec(request.headers.authorization ?? '')?.[1];
  const renameDevice =
    (id) =>
    ({ user }, { name }) => ({ id, name: (state.deviceNames[`${user} ${id}`] = name) });

  return {
    [`POST ${dialect.paths.token}`]: token,
    [`POST ${dialect.paths.revoke}`]: (request, params) => forward('/revoke', request, params),
    [`POST ${dialect.paths.tokeninfo}`]: whoami(
      ({ user, scope }) => ({ user_id: user, scope }),
      (_request, params) => params.access_token,
    ),
    [`GET ${dialect.paths.userinfo}`]: whoami(({ user }) => ({ sub: user, preferred_username: user }), fromHeader),
    ...Object.fromEntries(
      Object.entries(API_DATA).map(([path, data]) => [`GET ${path}`, whoami((_who, query) => data(query), fromHeader)]),
    ),
    [`GET ${API_BASES.workflow}/devices`]: whoami(({ user }) => devicesOf(user, state.deviceNames), fromHeader),
    [`PATCH ${API_BASES.workflow}/devices/1`]: whoami(renameDevice(1), fromHeader),
    [`PATCH ${API_BASES.workflow}/devices/2`]: whoami(renameDevice(2), fromHeader),
    'GET /api/whoami': whoami((who) => ({ ...who, server: `${dialect.label} sandbox` }), fromHeader),
  };
}
