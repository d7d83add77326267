// Makes account records of what versions before 0.5 stored: sessions, and a tombstone for each one that is gone.
import type { ServerConfig } from '../servers/server-config.ts';
import type { Rows } from '../store/table.ts';
import { type AccountRecord, recordOf } from './accounts.ts';
import { defaultLabel, type LabelMarks } from './labels.ts';
import type { ServerRecords } from './server-records.ts';
import type { SessionStore, Tombstone } from './session-store.ts';

/** The last tombstone of each account, leaving out those of sessions that a sign-in replaced. */
function lastTombstones(tombstones: Tombstone[]): Tombstone[] {
  const last = new Map<string, Tombstone>();
  for (const each of tombstones.filter(({ reason }) => reason !== 'replaced')) {
    const before = last.get(each.accountId);
    // A refresh in another window can be refused just after the sign-out that revoked its token.
    const followsSignOut = before?.reason === 'signed-out' && before.endedAt >= each.createdAt;
    if (!followsSignOut) last.set(each.accountId, each);
  }
  return [...last.values()];
}

interface Parts {
  config: ServerConfig;
  servers: ServerRecords;
  store: SessionStore;
  marks: LabelMarks;
}

function endedRecord(tombstone: Tombstone, { config, servers, store, marks }: Parts): AccountRecord | undefined {
  const { accountId: id, serverId, organization, reason } = tombstone;
  // Version 0.2 kept no label, but a default one can be found by its mark.
  const label = store.labelIn(tombstone) ?? marks.numberedLabelOf(id, defaultLabel(config.vendor, organization));
  if (reason !== 'ended' || !label) return undefined;
  // Nor did any version keep its client or scopes.
  const { clientId = '', defaultScopes: scopes = [] } = servers.get(serverId) ?? {};
  return { id, label, serverId, clientId, organization, isKey: false, identified: false, scopes };
}

/** A window that still runs an earlier version can add a session at any time. */
export function upgradeAccounts(parts: Parts, stored?: Rows<AccountRecord>): Rows<AccountRecord> {
  const sessions = parts.store.all();
  const rows: Rows<AccountRecord> = {};
  for (const session of sessions) if (!stored?.[session.account.id]) rows[session.account.id] ??= recordOf(session);
  if (stored) return rows;

  const gone = lastTombstones(parts.store.earlierTombstones()).filter(({ accountId }) => !rows[accountId]);
  const wasOneRenamed = sessions.some(({ renamedAt }) => renamedAt);
  for (const tombstone of gone) {
    const record = endedRecord(tombstone, parts);
    if (record) rows[record.id] = record;
  }
  for (const record of Object.values(rows)) {
    const isOthers = ({ accountId, serverId }: Tombstone) => accountId !== record.id && serverId === record.serverId;
    record.hasOutlivedAnother = wasOneRenamed || gone.some(isOthers);
  }
  return rows;
}
