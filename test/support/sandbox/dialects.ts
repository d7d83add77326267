// What each vendor documents. Written apart from src/servers on purpose, so that a slip there fails a test.

const without = (reply, ...names) =>
  Object.fromEntries(Object.entries(reply).filter(([name]) => !names.includes(name)));

export const dialects = {
  applixure: {
    label: 'Applixure',
    section: 'applixure',
    paths: { authorize: '/oauth2/authorize', token: '/oauth2/token' },
    scopes: [
      'feedback-report:read',
      'feedback-queries:create',
      'feedback-admin',
      'account-all:read',
      'account-data:manage',
      'environments:read',
      'users:manage',
    ],
    defaultScope: 'feedback-report:read',
    clientId: 'sandbox-app',
    placements: ['basic', 'body'],
    apiKeys: true,
    shape: (reply) => ({ ...without(reply, 'id_token'), token_type: 'bearer' }),
  },
  axway: {
    label: 'Axway API Gateway',
    section: 'applixure.axway',
    paths: {
      authorize: '/api/oauth/authorize',
      token: '/api/oauth/token',
      revoke: '/api/oauth/revoke',
      tokeninfo: '/api/oauth/tokeninfo',
    },
    scopes: ['resource.READ', 'resource.WRITE', 'https://gateway.example/auth/user.email'],
    defaultScope: 'resource.READ',
    clientId: 'sandbox-confidential',
    placements: ['basic'],
    apiKeys: true,
    /** The vendor's examples and its field table spell the reply differently. */
    shape: (reply, { spelling }) =>
      spelling === 'table'
        ? { ...without(reply, 'expires_in', 'token_type', 'scope'), expires: String(reply.expires_in), type: 'Bearer' }
        : { ...reply, expires_in: String(reply.expires_in), scope: reply.scope?.replaceAll(' ', ',') },
  },
  athoc: {
    label: 'BlackBerry AtHoc',
    section: 'applixure.athoc',
    paths: {
      authorize: '/AuthServices/Auth/connect/authorize',
      token: '/AuthServices/Auth/connect/token',
      revoke: '/AuthServices/Auth/connect/revocation',
      userinfo: '/AuthServices/Auth/connect/userinfo',
    },
    scopes: ['openid', 'profile', 'athoc.iws.web.api', 'offline_access'],
    requiresAllScopes: true,
    organizations: ['SANDBOX', 'R&D+1'],
    clientId: 'sandbox-confidential',
    placements: ['body'],
    exchangeNeedsNoSecret: true,
    shape: (reply) => without(reply, 'scope'),
  },
};
