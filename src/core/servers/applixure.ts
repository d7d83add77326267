import type { Vendor } from './vendor.ts';

export const applixure: Vendor = {
  id: 'applixure',
  label: 'Applixure',
  section: 'applixure',
  defaultServerUrl: 'https://auth.applixure.com',
  defaultApis: {
    workflow: 'https://api.workflow.applixure.com/v1/',
    feedback: 'https://api.feedback.applixure.com/v1/',
  },
  exampleServerUrl: 'https://auth.applixure.com',
  // The token path is inferred. Applixure documents no revocation or userinfo endpoint.
  paths: { authorization: '/oauth2/authorize', token: '/oauth2/token' },
  secretPlacement: 'basic',
  clientIdName: 'Application ID',
  registrationHelp: 'Applixure issues it: see developers.applixure.com/docs/client-registration.',
  clientSecretHelp: 'Applixure may disable a registration whose secret is kept on devices that it does not trust.',
  apiKeyHelp: 'Keys are made under Administration, in Workflow (Settings) or Feedback (Access management).',
  suggestedScopes: [
    'feedback-report:read',
    'feedback-queries:create',
    'feedback-admin',
    'account-all:read',
    'account-data:manage',
    'environments:read',
    'users:manage',
  ],
};
