// Which of the allowed accounts a command means. It is never a guess.
import { needsUserError, usageError } from '../../core/api/command-error.ts';
import { foldCase, plainText } from '../../core/base/text.ts';
import { namesApiOf } from '../../core/servers/apis.ts';
import { vendors } from '../../core/servers/index.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { AccountSource, ScriptAccount } from './account-source.ts';
import type { AccountChoice } from './backend.ts';

const listed = (accounts: readonly ScriptAccount[]) =>
  accounts.map(({ label, providerId }) => `"${label}" (${providerId})`).join(', ');

/** Someone who has switched to a test server must not be pointed to production's accounts. */
function waysOut(accounts: readonly ScriptAccount[]): string {
  const inUse = accounts.filter((each) => each.inUse);
  return inUse.length ? ` Or name one of these with --account: ${listed(inUse)}.` : '';
}

/** For --provider. */
export function vendorWithId(providerId: string): Vendor {
  const vendor = vendors.find(({ id }) => id === providerId);
  if (vendor) return vendor;
  throw usageError(`There is no such provider. Use --provider with one of: ${vendors.map(({ id }) => id).join(', ')}.`);
}

export function notAllowed({ advice }: AccountSource): Error {
  return needsUserError(`No account is allowed for this. ${advice.allow}`);
}

function withName(accounts: ScriptAccount[], name: string): ScriptAccount[] {
  const named = accounts.filter(({ label }) => foldCase(label) === foldCase(name));
  // Before 0.4, two labels could differ by their letter case alone.
  const exact = named.filter(({ label }) => label === name);
  const areOfOneProvider = new Set(named.map(({ providerId }) => providerId)).size === 1;
  return exact.length && areOfOneProvider ? exact : named;
}

/** The accounts that fit the flags. Throws if there is none. */
export function matchingAccounts(
  source: AccountSource,
  { provider, account: name, pin }: AccountChoice,
): ScriptAccount[] {
  const wantedId = provider === undefined ? undefined : vendorWithId(provider).id;
  const ofProvider = source.accounts().filter(({ providerId }) => wantedId === undefined || providerId === wantedId);
  if (!ofProvider.length) throw notAllowed(source);
  const named = name === undefined ? ofProvider : withName(ofProvider, name);
  if (!named.length)
    throw needsUserError(
      plainText(`No allowed account is called "${name}". ${source.advice.allow}${waysOut(ofProvider)}`),
    );
  const pinned = named.filter(({ id }) => !pin || id === pin.accountId);
  if (pinned.length) return pinned;
  const problem = 'The account that this call was for is no longer allowed here, or its VS Code window is closed.';
  throw needsUserError(`${problem} Open that window and run "Applixure: Use in Terminal".${waysOut(named)}`);
}

/** An account whose APIs are unknown may have the target, so it stays in the running. */
function withApi(accounts: ScriptAccount[], target: string): ScriptAccount[] {
  const hasApi = (account: ScriptAccount) => {
    try {
      return namesApiOf(target, account.server());
    } catch {
      return 'unknown';
    }
  };
  const someHaveIt = accounts.some((account) => hasApi(account) === true);
  return someHaveIt ? accounts.filter(hasApi) : accounts;
}

/** Throws unless exactly one account fits the flags and the target. */
export function chooseAccount(source: AccountSource, choice: AccountChoice, target?: string): ScriptAccount {
  const matching = matchingAccounts(source, choice);
  const left = target !== undefined && matching.length > 1 ? withApi(matching, target) : matching;
  if (left.length === 1 && left[0]) return left[0];
  const inUse = left.filter((each) => each.inUse);
  const elsewhere = left.filter((each) => !each.inUse);
  const choices = inUse.length ? `: ${listed(inUse)}` : '';
  const caution = elsewhere.length ? ` Not at the server in your settings: ${listed(elsewhere)}.` : '';
  throw usageError(
    `Several accounts are allowed. Choose one with --account NAME or --provider ID${choices}.${caution}`,
  );
}
