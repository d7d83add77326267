import * as v from 'valibot';
import { findAccount } from '../../core/accounts/edits.ts';
import { randomId } from '../../core/base/crypto.ts';
import type { State } from '../../core/store/state.ts';
import type { Format1 } from './format-1.ts';
import { tombstonesIn, withPrefix } from './records.ts';

const entry = { account: v.object({ id: v.string() }), signOuts: v.number() };

const permissionSchema = v.object({
  /** Versions 0.4 and later stored a list of allowed accounts. */
  allowed: v.optional(v.array(v.object({ ...entry, providerId: v.string(), readOnly: v.boolean() }))),
  /** Versions before 0.4 stored one account for each provider id. */
  accounts: v.record(v.string(), v.object(entry)),
});

/**
 * Migrates the terminal permissions. A permission was valid only if its account had not been signed out since the
 * permission was given.
 */
export function takePermissions(state: State, old: Format1): void {
  for (const [workspaceId, stored] of withPrefix(old.values, 'terminal.')) {
    if (!v.is(permissionSchema, stored)) continue;
    const earlier = Object.entries(stored.accounts).map(([providerId, each]) => ({
      ...each,
      providerId,
      readOnly: false,
    }));
    const valid = (stored.allowed ?? earlier).filter(({ providerId, account, signOuts }) => {
      const own = tombstonesIn(old, providerId).filter(({ accountId }) => accountId === account.id);
      return findAccount(state, account.id) && signOuts === own.filter(({ reason }) => reason === 'signed-out').length;
    });
    const allowed = Object.fromEntries(valid.map(({ account, readOnly }) => [account.id, { readOnly }]));
    // The socket gets a new secret, because the old id was the socket's name, which every user could see.
    state.workspaces[workspaceId] = { socketSecret: randomId(), allowed };
  }
}
