export const json = (body, status = 200, headers = {}) => Response.json(body, { status, headers });

export const jwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.`;

export function systemError(code, details = {}) {
  return new TypeError('fetch failed', { cause: Object.assign(new Error(code), { code, ...details }) });
}

/**
 * A token endpoint in simulated time. A refresh rotates the refresh token and revokes the access token before it.
 * A refresh token that is used twice revokes its family.
 */
export class SimulatedServer {
  lifetime = 100;
  latency = 100;
  /** Answers instead of the server when set: gives a Response, throws, or never settles. */
  fault = undefined;
  /** The server acts on a request, but the connection drops before the reply. */
  dropsReplies = false;
  reshape = (reply) => reply;
  /** Gives the claims about a person. */
  userinfo = undefined;
  /** That of the sign-in page which was opened last. */
  nonce = undefined;
  requests = [];
  accessTokens = new Map();
  refreshTokens = new Map();
  /** Refresh tokens used again although their first reply had arrived. */
  reused = [];

  constructor(time) {
    this.time = time;
  }

  isLive(accessToken) {
    const { expires, family } = this.accessTokens.get(accessToken);
    return !family.revoked && family.newest === accessToken && this.time.now < expires;
  }

  personOf(accessToken) {
    return this.accessTokens.get(accessToken).family.user ?? 'key';
  }

  /** A window that dies before it could store a reply, which takes up to `storeMs`, has lost it. */
  windowDied(window, storeMs) {
    for (const { spent } of this.refreshTokens.values()) {
      if (spent?.by === window && this.time.now - (spent.delivered ?? Infinity) < storeMs) spent.lost = true;
    }
  }

  async fetch(window, url, { body, headers, signal }) {
    const params = Object.fromEntries(new URLSearchParams(body));
    this.requests.push({ url, params, headers, at: this.time.now });
    const travel = () => new Promise((resolve) => window.clock.after(this.latency / 2, resolve));
    await travel();
    if (this.fault) return this.fault(params);
    const token = this.refreshTokens.get(params.refresh_token);
    const first = token && !token.spent;
    const basic = /^Basic (.+)/.exec(headers.authorization)?.[1];
    const sent = { client_id: basic && atob(basic).split(':')[0], nonce: this.nonce, ...params };
    const response =
      params.grant_type || !this.userinfo
        ? this.answer(sent, token, window)
        : json(this.userinfo(this.personOf(headers.authorization.slice(7))));
    const dropped = this.dropsReplies;
    await travel();
    if (first && token.spent) Object.assign(token.spent, { delivered: this.time.now, lost: dropped || signal.aborted });
    if (dropped) throw systemError('ECONNRESET');
    return response;
  }

  answer(params, token, window) {
    if (!params.grant_type) return json({});
    if (params.code === 'connection-check') return json({ error: 'invalid_grant' }, 400);
    if (params.grant_type !== 'refresh_token')
      return this.issue({ user: params.code, clientId: params.client_id }, params);
    if (token.spent) {
      token.family.revoked = true;
      if (token.spent.lost) token.family.excused = true;
      else this.reused.push(params.refresh_token);
    }
    token.spent ??= { by: window };
    return token.family.revoked ? json({ error: 'invalid_grant' }, 400) : this.issue(token.family, params);
  }

  issue(family, params) {
    const serial = this.accessTokens.size;
    const reply = { access_token: `access-${serial}`, token_type: 'bearer', expires_in: this.lifetime };
    family.newest = reply.access_token;
    this.accessTokens.set(reply.access_token, {
      family,
      issued: this.time.now,
      expires: this.time.now + this.lifetime * 1000,
    });
    if (params.grant_type !== 'client_credentials') {
      reply.refresh_token = `refresh-${serial}`;
      reply.id_token = jwt({ aud: family.clientId, nonce: params.nonce, sub: family.user, name: family.user });
      this.refreshTokens.set(reply.refresh_token, { family });
    }
    return json(this.reshape(reply));
  }
}
