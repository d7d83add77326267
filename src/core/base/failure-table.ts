// Defines what each kind of failure means. Sessions, notifications, the status bar, Check Connection and the
// `applixure` command all read this table, so they cannot disagree.
import type { Failure, FailureKind } from './failure.ts';

/**
 * What happens to a session whose refresh failed, after its token has expired.
 * - `unreachable`: the session is kept, and callers get the failure.
 * - `needs-user`: the session is kept, but callers get no session, so that they can start a sign-in.
 * - `ended`: the session is deleted.
 */
export type SessionState = 'unreachable' | 'needs-user' | 'ended';

/** An action that can fix a failure. The value is the title of its button. */
export type Remedy =
  | 'Check Connection'
  | 'Choose Scopes'
  | 'Enter New Secret'
  | 'Open Manual'
  | 'Open Settings'
  | 'Reload Window'
  | 'Set Client Secret'
  | 'Show Log'
  | 'Sign In Again'
  | 'Try Without Forcing a Login'
  | 'Use Localhost Redirect'
  | 'Use the Browser';

export const CHECK_STEPS = [
  'Settings',
  'Network (DNS or proxy)',
  'TLS',
  'Token endpoint',
  'Sign-in page',
  'Redirect port',
] as const;
export type CheckStep = (typeof CHECK_STEPS)[number];

interface Meaning {
  state: SessionState;
  remedies: readonly Remedy[];
  /** The step of Check Connection at which this failure is reported. */
  step: CheckStep;
  /** True if the server responded. Each retry then costs the server work, so the backoff is longer. */
  answered: boolean;
}

const unreachable = (step: CheckStep): Meaning => ({
  state: 'unreachable',
  remedies: ['Check Connection'],
  step,
  answered: step === 'Token endpoint',
});
const local = (remedy: Remedy, step: CheckStep = 'Settings'): Meaning => ({
  state: 'unreachable',
  remedies: [remedy],
  step,
  answered: false,
});
const needsUser = (...remedies: Remedy[]): Meaning => ({
  state: 'needs-user',
  remedies,
  step: 'Token endpoint',
  answered: true,
});

const TABLE: Record<FailureKind, Meaning> = {
  cancelled: local('Show Log', 'Token endpoint'),
  input: local('Show Log'),
  unexpected: local('Show Log'),
  storage: local('Show Log'),
  lockout: local('Reload Window'),
  blocked: local('Open Manual'),
  settings: local('Open Settings'),
  port: local('Open Settings', 'Redirect port'),
  callback: local('Sign In Again', 'Redirect port'),
  'sign-in-page': local('Open Settings', 'Sign-in page'),
  link: local('Use Localhost Redirect', 'Redirect port'),

  dns: unreachable('Network (DNS or proxy)'),
  proxy: unreachable('Network (DNS or proxy)'),
  network: unreachable('Network (DNS or proxy)'),
  certificate: unreachable('TLS'),
  'hang-up': unreachable('TLS'),
  unavailable: unreachable('Token endpoint'),
  endpoint: unreachable('Token endpoint'),
  reply: unreachable('Token endpoint'),
  oversized: unreachable('Token endpoint'),

  grant: { state: 'ended', remedies: ['Sign In Again'], step: 'Token endpoint', answered: true },

  client: needsUser('Set Client Secret', 'Sign In Again'),
  key: needsUser('Enter New Secret'),
  'key-grant': needsUser('Use the Browser'),
  ambiguous: needsUser('Set Client Secret', 'Sign In Again'),
  scope: needsUser('Choose Scopes', 'Sign In Again'),
  gateway: needsUser('Check Connection', 'Sign In Again'),
  prompt: needsUser('Try Without Forcing a Login'),
  refused: needsUser('Sign In Again'),
};

/** Returns the text that the status bar shows while a refresh is failing. */
export function headlineOf(failure: Failure, vendor: string): string {
  if (failure.kind === 'settings') return `Check ${vendor} settings`;
  if (failure.kind === 'storage') return `Cannot use ${vendor} secrets`;
  if (failure.kind === 'oversized') return `${vendor} response too large`;
  if (failure.kind === 'client' || failure.kind === 'key') return `${vendor} needs a new secret`;
  if (failure.kind === 'gateway') return `${vendor} rejects requests`;
  return meaningOf(failure).state === 'unreachable' ? `Cannot reach ${vendor}` : `Sign in to ${vendor} again`;
}

export function meaningOf({ kind }: Failure): Meaning {
  return TABLE[kind];
}

export function isFailureKind(value: unknown): value is FailureKind {
  return typeof value === 'string' && Object.hasOwn(TABLE, value);
}
