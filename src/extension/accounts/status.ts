// What the status bar item says.
import { headlineOf } from '../../core/base/failure-table.ts';
import { shorten } from '../../core/base/text.ts';
import type { Actions, FlowParts } from '../ui/ui.ts';

export interface StatusView {
  icon: string;
  text: string;
  tooltip: string;
  /** What a click does. With several, the user picks one. */
  actions: Actions;
}

/** A sign-in that waits for its callback, and what the user can do about it. */
export interface WaitingSignIn {
  label: string;
  actions: Actions;
}

function problem({ config, tokens, ui }: FlowParts): StatusView | undefined {
  const { id: providerId, label } = config.vendor;
  if (config.problem) {
    const actions = { 'Check Connection': ui.command('applixure.checkConnection', { providerId }) };
    return { icon: 'warning', text: `Check ${label} settings`, tooltip: config.problem.message, actions };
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

function ended({ config, accounts, ui, editor }: FlowParts): StatusView | undefined {
  const all = accounts.all();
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

function signedIn(providers: readonly FlowParts[]): StatusView | undefined {
  const withAccounts = providers.filter(({ sessions }) => sessions.visible.length);
  const [first, ...others] = withAccounts;
  if (!first) return undefined;
  const lines = withAccounts.map(({ config, sessions }) => {
    const labels = new Set(sessions.visible.map(({ account }) => account.label));
    return `${config.vendor.label}: ${[...labels].join(', ')}.`;
  });
  return {
    icon: 'key',
    text: first.config.vendor.label + (others.length ? ` +${others.length}` : ''),
    tooltip: `Signed in to ${lines.join(' ')}`,
    actions: { 'Manage Accounts': first.ui.command('applixure.manageAccounts') },
  };
}

/** Someone who set up only another vendor's server is offered that one. */
export function providerToOffer(providers: readonly FlowParts[]): FlowParts | undefined {
  return providers.find(({ config }) => config.current?.clientId) ?? providers[0];
}

function signedOut(providers: readonly FlowParts[]): StatusView | undefined {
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

export function statusView(providers: readonly FlowParts[], waiting?: WaitingSignIn): StatusView | undefined {
  if (waiting) {
    const tooltip = 'Finish in your browser, or click for other ways to continue.';
    return { icon: 'loading~spin', text: `Signing in to ${waiting.label}`, tooltip, actions: waiting.actions };
  }
  const warning = [...providers.map(problem), ...providers.map(ended)].find(Boolean);
  return warning ?? signedIn(providers) ?? signedOut(providers);
}
