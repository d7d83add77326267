import type { Vendor } from './vendor.ts';

export const athoc: Vendor = {
  id: 'athoc',
  label: 'BlackBerry AtHoc',
  section: 'applixure.athoc',
  exampleServerUrl: 'https://athoc.example.com',
  paths: {
    authorization: '/AuthServices/Auth/connect/authorize',
    token: '/AuthServices/Auth/connect/token',
    // The next two paths are inferred, because the server appears to be IdentityServer.
    revocation: '/AuthServices/Auth/connect/revocation',
    userinfo: '/AuthServices/Auth/connect/userinfo',
  },
  // The issuer path is also inferred.
  issuerPath: '/AuthServices/Auth',
  secretPlacement: 'body',
  clientIdName: 'Client ID',
  registrationHelp: 'Your AtHoc administrator issues it.',
  needsClientSecret: true,
  requiredScopes: ['openid', 'profile', 'athoc.iws.web.api', 'offline_access'],
  organizationParameters: (code) => ({ acr_values: `tenant:${code}` }),
  timeoutAdvice:
    'A wrong organization code ends on an error page with no callback: check applixure.athoc.organization.',
  forbiddenAdvice: 'AtHoc also sends this error when your password has changed or expired: sign in again.',
  advice: {
    invalid_client: 'AtHoc needs the client secret to refresh, even where it signs in without one.',
    invalid_grant: 'AtHoc also sends this error when the organization code is wrong.',
  },
};
