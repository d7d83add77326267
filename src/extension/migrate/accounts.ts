// Migrates one provider's labels, accounts and sessions. They are stored under their server's old id until servers.ts
// moves them.
import { findAccount } from '../../core/accounts/edits.ts';
import { defaultLabel, labelHash, Labels, withNumber } from '../../core/accounts/labels.ts';
import { deriveKey, digest, decrypt } from '../../core/base/crypto.ts';
import { foldCase, trimPasted } from '../../core/base/text.ts';
import type { Server } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { State, StoredAccount, StoredSession } from '../../core/store/state.ts';
import type { Format1 } from './format-1.ts';
import {
  accountRecordsIn,
  type OldAccount,
  type OldSession,
  sessionsIn,
  type Tombstone,
  tombstonesIn,
  withPrefix,
} from './records.ts';
import { unplacedServer } from './servers.ts';

export interface Source {
  old: Format1;
  vendor: Vendor;
  /** The servers whose settings are known, by their old ids. */
  servers: Map<string, Server>;
}

/**
 * Migrates the label owners. A label's marker file is `<hash of the label>.mark` for its first owner, and
 * `<hash>.<count>.mark` for each later owner.
 */
export function takeLabels(state: State, { old, vendor }: Source): void {
  const marks = withPrefix(old.markers, `${vendor.id}.label.`).map(([rest, owner]) => {
    const [hash = '', count] = rest.split('.');
    return { hash: hash.slice(0, labelHash('').length), count: Number(count) || 0, owner };
  });
  const oldestFirst = marks.sort((a, b) => a.count - b.count).map(({ hash, owner }) => [hash, owner] as const);
  if (marks.length)
    state.labelOwners[vendor.id] = { ...Object.fromEntries(oldestFirst), ...state.labelOwners[vendor.id] };
}

function noteLabel(state: State, { id: providerId }: Vendor, id: string, label: string): void {
  if (new Labels(state, providerId).lastOwner(label) === id) return;
  state.labelOwners[providerId] = { ...state.labelOwners[providerId], [labelHash(foldCase(label))]: id };
}

function addAccount(state: State, vendor: Vendor, record: OldAccount): StoredAccount {
  const { id, label, clientId, organization, isKey, identified, scopes, serverId, movedFrom } = record;
  const keySecret = isKey ? '' : undefined;
  const identity = identified ? id : undefined;
  const account = { label, clientId: trimPasted(clientId), keySecret, organization, identity, scopes, sessions: {} };
  unplacedServer(state, vendor, serverId, movedFrom).accounts[id] = account;
  noteLabel(state, vendor, id, label);
  return account;
}

function recordOf({ account, place, keySecret, requested, ...session }: OldSession): OldAccount {
  const { clientId, organization, identified, movedFrom } = session;
  return {
    ...account,
    serverId: place,
    clientId,
    organization,
    isKey: !!keySecret,
    identified,
    scopes: requested,
    movedFrom,
  };
}

function storedSession(session: OldSession): StoredSession {
  const { createdAt, firstCreatedAt = createdAt, requested, granted, withdrawn } = session;
  const { accessToken, refreshToken, issued, lifetimeMs, secretPlacement } = session;
  return {
    createdAt,
    firstCreatedAt,
    requested,
    granted,
    withdrawn,
    accessToken,
    refreshToken,
    issued,
    lifetimeMs,
    secretPlacement,
  };
}

/**
 * Returns the account for an old session. An account now belongs to one client, so its sessions for another client
 * become a separate account.
 */
function accountFor(state: State, { vendor }: Source, session: OldSession): StoredAccount {
  const record = recordOf(session);
  const own = findAccount(state, record.id)?.account;
  if (own?.clientId === trimPasted(session.clientId)) return own;
  const id = own ? digest(record.id, session.clientId) : record.id;
  const labels = new Labels(state, vendor.id);
  // Before version 0.4, two labels could differ only in letter case.
  const isTaken = Object.values(state.servers).some(
    ({ providerId, accounts }) =>
      providerId === vendor.id && Object.values(accounts).some(({ label }) => label === record.label),
  );
  const label = isTaken ? labels.firstFree(id, record.label) : record.label;
  return findAccount(state, id)?.account ?? addAccount(state, vendor, { ...record, id, label });
}

/** Migrates the sessions. It can run again, because a window with version 0.5 may have refreshed or signed in since. */
export function takeSessions(state: State, source: Source): void {
  const isOfOwnClient = ({ place, clientId }: OldSession) =>
    source.servers.get(place)?.clientId === trimPasted(clientId);
  const sessions = sessionsIn(source.old, source.vendor.id);
  for (const session of [...sessions.filter(isOfOwnClient), ...sessions.filter((each) => !isOfOwnClient(each))]) {
    const account = accountFor(state, source, session);
    const known = account.sessions[session.id];
    if (!known || known.issued.wall < session.issued.wall) account.sessions[session.id] = storedSession(session);
    account.keySecret = session.keySecret;
  }
}

/** Returns the last tombstone of each account. Tombstones of sessions that a sign-in replaced are ignored. */
function lastTombstones(tombstones: Tombstone[]): Tombstone[] {
  const last = new Map<string, Tombstone>();
  for (const each of tombstones.filter(({ reason }) => reason !== 'replaced')) {
    const before = last.get(each.accountId);
    // A refresh in another window can be rejected just after a sign-out has revoked its token.
    const followsSignOut = before?.reason === 'signed-out' && before.endedAt >= each.createdAt;
    if (!followsSignOut) last.set(each.accountId, each);
  }
  return [...last.values()];
}

/**
 * Builds account records from tombstones. Before version 0.5, only a tombstone recorded an account without sessions,
 * and it has no client or scopes.
 */
function recordsFromTombstones({ old, vendor, servers }: Source): OldAccount[] {
  return lastTombstones(tombstonesIn(old, vendor.id)).flatMap((tombstone) => {
    const { accountId: id, serverId, organization, reason, sealedLabel, apiKey: isKey } = tombstone;
    const unsealed = sealedLabel && old.rootKey && decrypt(deriveKey(old.rootKey, 'facts'), sealedLabel);
    // Version 0.2 did not store the label, but a default label can be recognized by its marker file.
    const defaults = [...old.markers].map((_, at) => withNumber(defaultLabel({ vendor, organization }), at + 1));
    const label =
      unsealed ?? defaults.find((each) => old.markers.get(`${vendor.id}.label.${digest(each)}.mark`) === id);
    if (!serverId) return [];
    const { clientId = '', defaultScopes: scopes = [] } = servers.get(serverId) ?? {};
    const signedOut = reason !== 'ended' || !label;
    return { id, label: label ?? '', serverId, clientId, organization, isKey, identified: false, scopes, signedOut };
  });
}

/** Migrates the accounts that have ended or were signed out. Call this once, after `takeSessions`. */
export function takeOtherAccounts(state: State, source: Source): void {
  const { old, vendor } = source;
  const hasNoSession = ({ id }: OldAccount) => !findAccount(state, id);
  for (const record of accountRecordsIn(old, vendor.id) ?? recordsFromTombstones(source).filter(hasNoSession)) {
    const { id, label, scopes, signedOut, identified, isKey } = record;
    const server = unplacedServer(state, vendor, record.serverId, record.movedFrom);
    const account = server.accounts[id];
    if (account) account.scopes = scopes;
    if (!hasNoSession(record)) continue;
    if (!signedOut) addAccount(state, vendor, record);
    if (signedOut && identified) server.lastLabels[id] = label;
    if (signedOut && !isKey) server.signedOutPersonId = id;
  }

  // Version 0.1 stored no labels, so each session that it ended may have had a default label.
  const emptyTombstones = withPrefix(old.markers, `${vendor.id}.session.`).filter(([, text]) => !text);
  for (const [name] of emptyTombstones) {
    const organization = [...source.servers.values()].at(-1)?.organization ?? '';
    const label = new Labels(state, vendor.id).firstFree(name, defaultLabel({ vendor, organization }));
    noteLabel(state, vendor, '', label);
  }
}
