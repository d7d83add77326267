// Computes the content of the status bar item.
import { headlineOf } from '../../core/base/failure-table.ts';
import { shorten } from '../../core/base/text.ts';
import type { Allowed } from '../terminal/permission.ts';
import type { Actions, Uses } from '../ui/ui.ts';
import { requireStorage } from './storage-notices.ts';
import { TRUST_ADDRESSES, untrustedIn } from './trust-prompt.ts';

export type Watched = Uses<'config' | 'store' | 'accounts' | 'sessions' | 'tokens' | 'trust' | 'editor' | 'ui'>;

export interface StatusView {
  icon: string;
  text: string;
  tooltip: string;
  /** The actions for a click on the item. If there are several, the user picks one. */
  actions: Actions;
  /** For each action's title, a description of when to use that action. */
  details?: Record<string, string>;
}

/** A sign-in that is waiting for its callback, with the actions that the user can take. */
export interface WaitingSignIn extends Pick<StatusView, 'actions' | 'details'> {
  label: string;
}

function problem(provider: Watched): StatusView | undefined {
  const { config, store, tokens, ui } = provider;
  const { id: providerId, label } = config.vendor;
  if (store.unavailableReason) {
    const text = `Cannot open ${label} accounts`;
    return {
      icon: 'warning',
      text,
      tooltip: 'Click for the reason.',
      actions: { [text]: () => requireStorage(provider) },
    };
  }
  if (config.anyProblem) {
    const actions: Actions = config.problem
      ? { 'Check Connection': ui.command('applixure.checkConnection', { providerId, server: '' }) }
      : { 'Open Settings': ui.openSettings };
    return { icon: 'warning', text: `Check ${label} settings`, tooltip: config.anyProblem.message, actions };
  }
  const [failing] = tokens.failing();
  if (!failing) return undefined;
  const { session, failure } = failing;
  return {
    icon: 'warning',
    text: headlineOf(failure, label),
    tooltip: `${session.account.label}: ${failure.message}`,
    actions: ui.remediesFor(failure, { providerId, sessionId: session.id }),
  };
}

function ended({ config, accounts, ui, editor }: Watched): StatusView | undefined {
  const all = accounts.all().filter(({ server }) => server);
  const endedOnes = all.filter(({ hasEnded }) => hasEnded);
  const [first] = endedOnes;
  const isSignedOut = endedOnes.length === all.length;
  if (!first || (isSignedOut && !editor.promptsWhenSignedOut())) return undefined;
  const signInAgain = ui.command('applixure.signIn', { providerId: config.vendor.id, accountId: first.id });
  const isAlone = all.length === 1;
  return {
    icon: 'warning',
    text: isAlone ? `Sign in to ${config.vendor.label} again` : `Sign in again as ${shorten(first.label, 30)}`,
    tooltip: `Session ended: ${endedOnes.map(({ label }) => label).join(', ')}.`,
    actions: {
      'Sign In Again': signInAgain,
      ...(!isAlone && { 'Manage Accounts': ui.command('applixure.manageAccounts') }),
    },
  };
}

function untrusted(provider: Watched): StatusView | undefined {
  const [first] = untrustedIn(provider);
  if (!first) return undefined;
  const { id: providerId, label } = provider.config.vendor;
  return {
    icon: 'warning',
    text: `${label} needs your trust`,
    tooltip: `${first.server.name} sends no token to ${first.origins.join(', ')} until you trust it.`,
    actions: {
      [TRUST_ADDRESSES]: provider.ui.command('applixure.trustAddresses', { providerId }),
      'Manage Accounts': provider.ui.command('applixure.manageAccounts'),
    },
  };
}

/**
 * Reports an allowed account whose server is no longer in the settings. It gets no token, but it still forces scripts
 * to name an account.
 */
function allowedButGone({ config, accounts, ui }: Watched, allowed: readonly Allowed[]): StatusView | undefined {
  const gone = accounts.all().find(({ id, server }) => !server && allowed.some(({ account }) => account.id === id));
  if (!gone) return undefined;
  return {
    icon: 'warning',
    text: `${shorten(gone.label, 30)} is not in the settings`,
    tooltip: accounts.whyNotInSettings(gone).message,
    actions: {
      'Stop Use in Terminal': ui.command('applixure.stopTerminal', {
        providerId: config.vendor.id,
        accountId: gone.id,
      }),
      'Open Settings': ui.openSettings,
      'Manage Accounts': ui.command('applixure.manageAccounts'),
    },
  };
}

function signedIn(providers: readonly Watched[]): StatusView | undefined {
  const withAccounts = providers.filter(({ sessions }) => sessions.visible.length);
  const [first, ...others] = withAccounts;
  if (!first) return undefined;
  const lines = withAccounts.map(({ config, accounts }) => {
    const labelsByServer = new Map<string, string[]>();
    for (const { label, server, hasEnded } of accounts.all()) {
      if (!server || hasEnded) continue;
      const name = `${config.vendor.label} ${server.entryName ?? ''}`.trim();
      labelsByServer.set(name, [...(labelsByServer.get(name) ?? []), label]);
    }
    return [...labelsByServer].map(([name, labels]) => `${name}: ${labels.join(', ')}.`).join(' ');
  });
  return {
    icon: 'key',
    text: first.config.vendor.label + (others.length ? ` +${others.length}` : ''),
    tooltip: `Signed in to ${lines.join(' ')}`,
    actions: { 'Manage Accounts': first.ui.command('applixure.manageAccounts') },
  };
}

/**
 * Picks the provider to offer for sign-in. A user who has set up only another vendor's server is offered that vendor.
 */
export function providerToOffer<P extends Uses<'config'>>(providers: readonly P[]): P | undefined {
  return providers.find(({ config }) => config.all.some(({ clientId }) => clientId)) ?? providers[0];
}

function signedOut(providers: readonly Watched[]): StatusView | undefined {
  const provider = providerToOffer(providers);
  if (!provider?.editor.promptsWhenSignedOut()) return undefined;
  const { id: providerId, label } = provider.config.vendor;
  const text = `Sign in to ${label}`;
  return {
    icon: 'sign-in',
    text,
    tooltip: text,
    actions: { [text]: provider.ui.command('applixure.signIn', { providerId }) },
  };
}

export function statusView(
  providers: readonly Watched[],
  allowed: readonly Allowed[],
  waiting?: WaitingSignIn,
): StatusView | undefined {
  if (waiting) {
    const tooltip = 'Finish in your browser, or click for other ways to continue.';
    const { label, actions, details } = waiting;
    return { icon: 'loading~spin', text: `Signing in to ${label}`, tooltip, actions, details };
  }
  const checks = [problem, ended, untrusted, allowedButGone];
  const warning = checks.flatMap((check) => providers.map((provider) => check(provider, allowed))).find(Boolean);
  return warning ?? signedIn(providers) ?? signedOut(providers);
}
