// Which of the allowed accounts a command means. It is never a guess.
import { needsUserError, usageError } from '../base/command-error.ts';
import { foldCase, plainText } from '../base/text.ts';
import type { AccountChoice } from '../ipc/backend.ts';
import { namesApiOf } from '../servers/apis.ts';
import { vendorWithId } from '../servers/index.ts';
import type { Server } from '../servers/server.ts';
import type { Allowed } from './permission.ts';

const ALLOW = 'run "Applixure: Use in Terminal"';

const listed = (accounts: readonly Allowed[]) =>
  accounts.map(({ account, providerId }) => `"${account.label}" (${providerId})`).join(', ');

/** Someone who has switched to a test server must not be pointed to production's accounts. */
function waysOut(accounts: readonly Allowed[]): string {
  const inUse = accounts.filter((each) => each.inUse);
  return inUse.length ? ` Or name one of these with --account: ${listed(inUse)}.` : '';
}

export function notAllowed(): Error {
  return needsUserError(`No account is allowed for this. In VS Code, sign in and ${ALLOW}.`);
}

function withName(accounts: Allowed[], name: string): Allowed[] {
  const named = accounts.filter(({ account }) => foldCase(account.label) === foldCase(name));
  // Before 0.4, two labels could differ by their letter case alone.
  const exact = named.filter(({ account }) => account.label === name);
  const areOfOneProvider = new Set(named.map(({ providerId }) => providerId)).size === 1;
  if (exact.length && areOfOneProvider) return exact;
  if (named.length) return named;
  const fix = `In VS Code, ${ALLOW} for it.${waysOut(accounts)}`;
  throw needsUserError(plainText(`No allowed account is called "${name}". ${fix}`));
}

/** The allowed accounts that fit the flags. Throws if there is none. */
export function matchingAccounts(allowed: Allowed[], choice: AccountChoice): Allowed[] {
  const { provider, account: name, pin, readOnlyIds = [] } = choice;
  const wantedId = provider === undefined ? undefined : vendorWithId(provider).id;
  const ofProvider = allowed.filter(({ providerId }) => wantedId === undefined || providerId === wantedId);
  if (!ofProvider.length) throw notAllowed();
  const named = name === undefined ? ofProvider : withName(ofProvider, name);
  if (!pin) return named.map((each) => ({ ...each, readOnly: each.readOnly || readOnlyIds.includes(each.account.id) }));

  const pinned = named.find(({ account }) => account.id === pin.accountId);
  if (pinned) return [{ ...pinned, readOnly: pinned.readOnly || pin.readOnly }];
  const problem = 'The account that this call was for is no longer allowed here, or its VS Code window is closed.';
  const fix = `Open that window and ${ALLOW}.${waysOut(named)}`;
  throw needsUserError(`${problem} ${fix}`);
}

/** An account whose APIs are unknown may have the target, so it stays in the running. */
function withApi(accounts: Allowed[], target: string, serverOf: (allowed: Allowed) => Server): Allowed[] {
  const hasApi = (allowed: Allowed) => {
    try {
      return namesApiOf(target, serverOf(allowed));
    } catch {
      return 'unknown';
    }
  };
  const someHaveIt = accounts.some((allowed) => hasApi(allowed) === true);
  return someHaveIt ? accounts.filter(hasApi) : accounts;
}

/** Throws unless exactly one account fits the flags and the target. */
export function chooseAccount(
  allowed: Allowed[],
  choice: AccountChoice,
  target: string | undefined,
  serverOf: (allowed: Allowed) => Server,
): Allowed {
  const matching = matchingAccounts(allowed, choice);
  const left = target !== undefined && matching.length > 1 ? withApi(matching, target, serverOf) : matching;
  if (left.length === 1 && left[0]) return left[0];
  const inUse = left.filter((each) => each.inUse);
  const elsewhere = left.filter((each) => !each.inUse);
  const choices = inUse.length ? `: ${listed(inUse)}` : '';
  const caution = elsewhere.length ? ` Not at the server in your settings: ${listed(elsewhere)}.` : '';
  throw usageError(
    `Several accounts are allowed. Choose one with --account NAME or --provider ID${choices}.${caution}`,
  );
}
