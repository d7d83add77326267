// Decides which of the allowed accounts a command means. An ambiguous choice is an error and is never guessed.
import { CommandError, needsUserError, usageError } from '../../core/api/command-error.ts';
import { foldCase, plainText } from '../../core/base/text.ts';
import { namesApiOf } from '../../core/servers/apis.ts';
import { vendors } from '../../core/servers/index.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { AccountSource, ScriptAccount } from './account-source.ts';
import type { AccountChoice } from './backend.ts';

export const HOW_TO_STOP =
  'To stop using an account that is not in the settings, run "Applixure: Stop Use in Terminal".';

function listed(accounts: readonly ScriptAccount[]): string {
  const describe = ({ label, providerId, isInSettings }: ScriptAccount) =>
    `"${label}" (${providerId}${isInSettings ? '' : ', not in the settings'})`;
  return accounts.map(describe).join(', ');
}

/**
 * Suggests the flags that would select one account. Accounts on additional servers are left out, so that the advice
 * never leads to another server by accident.
 */
function waysOut(accounts: readonly ScriptAccount[]): string {
  const usual = accounts.filter(({ mustBeNamed, isInSettings }) => !mustBeNamed && isInSettings);
  return usual.length ? ` Or name one of these with --account: ${listed(usual)}.` : '';
}

/** Returns the vendor that the --provider flag names. */
export function vendorWithId(providerId: string): Vendor {
  const vendor = vendors.find(({ id }) => id === providerId);
  if (vendor) return vendor;
  throw usageError(
    `That provider does not exist. Use --provider with one of: ${vendors.map(({ id }) => id).join(', ')}.`,
  );
}

export function notAllowed({ advice }: AccountSource): Error {
  return needsUserError(`No account is allowed for this call. ${advice.allow}`);
}

function withName(accounts: ScriptAccount[], name: string): ScriptAccount[] {
  const named = accounts.filter(({ label }) => foldCase(label) === foldCase(name));
  // If two labels differ only in letter case, the exact match wins.
  const exact = named.filter(({ label }) => label === name);
  const areOfOneProvider = new Set(named.map(({ providerId }) => providerId)).size === 1;
  return exact.length && areOfOneProvider ? exact : named;
}

/** Returns the accounts that match the flags. Throws if no account matches. */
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

/**
 * Returns the accounts that could serve the target. An account whose APIs are unknown might serve it, so it is kept.
 */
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

/** Returns the one account that matches the flags and the target. Throws if there are none or several. */
export function chooseAccount(source: AccountSource, choice: AccountChoice, target?: string): ScriptAccount {
  const matching = matchingAccounts(source, choice);
  const left = target !== undefined && matching.length > 1 ? withApi(matching, target) : matching;
  if (left.length === 1 && left[0]) return left[0];
  const usual = left.filter(({ mustBeNamed }) => !mustBeNamed);
  const additional = left.filter(({ mustBeNamed }) => mustBeNamed);
  const choices = usual.length ? `: ${listed(usual)}` : '';
  const caution = additional.length ? ` On additional servers: ${listed(additional)}.` : '';
  throw usageError(
    `Several accounts are allowed. Choose one with --account NAME or --provider ID${choices}.${caution}`,
    left.every(({ isInSettings }) => isInSettings) ? undefined : HOW_TO_STOP,
  );
}

/** Returns an error if the account must be named and this call does not name it. */
export function unnamedError(account: ScriptAccount, choice: AccountChoice): CommandError | undefined {
  if (!account.mustBeNamed || choice.account !== undefined) return undefined;
  const problem = `${account.label} belongs to an additional server, ${account.server().name}, so it is used only when --account names it.`;
  return needsUserError(
    `${problem} Name it, or run "Applixure: Use in Terminal" for an account of the default server.`,
  );
}

/**
 * Returns true if the account is read-only, was read-only when the command started, or is read-only in the command's
 * folder.
 */
export function isReadOnly({ id, readOnly }: ScriptAccount, { pin, readOnlyIds = [] }: AccountChoice): boolean {
  return readOnly || !!pin?.readOnly || readOnlyIds.includes(id);
}
