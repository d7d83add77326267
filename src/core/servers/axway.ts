import type { Vendor } from './vendor.ts';

export const axway: Vendor = {
  id: 'axway',
  label: 'Axway API Gateway',
  section: 'applixure.axway',
  exampleServerUrl: 'https://gateway.example.com:8089',
  paths: {
    authorization: '/api/oauth/authorize',
    token: '/api/oauth/token',
    revocation: '/api/oauth/revoke',
    userinfo: '/api/oauth/tokeninfo',
  },
  secretPlacement: 'basic',
  userinfoStyle: 'tokeninfo',
  clientIdName: 'Client ID',
  registrationHelp: "The gateway's operator issues it.",
  apiKeyHelp: 'Use the ID and secret of a client that may use the client credentials grant.',
};
