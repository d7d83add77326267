// All that is stored: a server has accounts, and an account has sessions. docs/security.md describes it.
import * as v from 'valibot';
import { isFailureKind } from '../base/failure-table.ts';
import type { FailureKind } from '../base/failure.ts';

/** What has a higher number was stored by a later version, and is never changed or removed by this one. */
export const FORMAT = 2;

const texts = v.array(v.string());
const byId = <Schema extends v.GenericSchema>(schema: Schema) => v.record(v.string(), schema);

export const timestampSchema = v.object({ wall: v.number(), steady: v.number(), steadyId: v.optional(v.string()) });

/** How the last refresh failed, and when the next may be sent. */
const backoffSchema = v.object({
  kind: v.custom<FailureKind>(isFailureKind),
  /** The failure's `problem`. */
  message: v.string(),
  advice: v.optional(v.string()),
  /** How many refreshes in a row have failed. */
  count: v.number(),
  since: timestampSchema,
  waitMs: v.number(),
  /** The server itself named the wait. */
  isAsked: v.boolean(),
  /** Set where nothing answered: the only process that waits, as another may have another network or proxy. */
  onlyFor: v.optional(v.string()),
  /** A hash of the server's settings. With other settings, the failure does not count. */
  settings: v.string(),
  wasUserTold: v.boolean(),
});

/** An API that has refused even a new token. A route is a method and a path. */
const rejectingApiSchema = v.object({
  /** How often it has refused a new token. */
  refusals: v.number(),
  /** The wall time from which a 401 causes a refresh again. */
  nextRefreshAt: v.number(),
  /** Routes that got a refresh, and have not accepted a token since. */
  suspects: texts,
  /** Routes that have accepted a token. A 401 from one of them means that the token really is revoked. */
  healthy: texts,
});

const sessionSchema = v.object({
  createdAt: v.number(),
  /** The `createdAt` of the first of the sessions that this one replaced. */
  firstCreatedAt: v.number(),
  requested: texts,
  granted: texts,
  /** Scopes that were granted once and that a refresh took away. */
  withdrawn: texts,
  accessToken: v.string(),
  refreshToken: v.optional(v.string()),
  issued: timestampSchema,
  lifetimeMs: v.optional(v.number()),
  secretPlacement: v.optional(v.picklist(['basic', 'body'])),
  backoff: v.optional(backoffSchema),
});

const accountSchema = v.object({
  label: v.string(),
  /** The client ID, or an API key's ID. */
  clientId: v.string(),
  /** Present exactly for an API key. */
  keySecret: v.optional(v.string()),
  organization: v.string(),
  /** A salted hash of the key's ID, or of who the server says that the person is. Absent if it does not say. */
  identity: v.optional(v.string()),
  /** What Sign In Again asks for. */
  scopes: texts,
  /** An account with none has ended. */
  sessions: byId(sessionSchema),
  /** By base address. Only the command stores them, as each of its calls is a process. */
  refusingApis: v.optional(byId(rejectingApiSchema)),
});

const serverSchema = v.object({
  providerId: v.string(),
  /** Only to name the server once it has left the settings. */
  url: v.string(),
  /** What the identities at this server were hashed with. New ones get the first. */
  salts: texts,
  /** The origins that the user has confirmed in Trust These Addresses. */
  trustedOrigins: v.optional(texts),
  /** By a hash of the client ID. */
  clientSecrets: byId(v.string()),
  accounts: byId(accountSchema),
  /** By identity: the label that a key or person had at its sign-out. */
  lastLabels: byId(v.string()),
  /** The person who signed out last, as whom the browser may still be logged in. */
  signedOutPersonId: v.optional(v.string()),
});

const workspaceSchema = v.object({
  /** The socket's name comes from it. It is kept after Stop, so that terminals which are still open work when allowed again. */
  socketSecret: v.string(),
  /** By account id. */
  allowed: byId(v.object({ readOnly: v.boolean() })),
});

/** By provider id, then by a hash of a label: the account that had it last, or "" for one that cannot come back. */
export const labelOwnersSchema = byId(byId(v.string()));

export const stateSchema = v.object({
  servers: byId(serverSchema),
  labelOwners: labelOwnersSchema,
  workspaces: byId(workspaceSchema),
  /** How often Forget All has run. A sign-in that began at a lower count is over. */
  timesForgotten: v.number(),
  wasInstallOffered: v.optional(v.boolean()),
  /** What the upgrade from an earlier format has yet to do. Only it reads this. */
  unfinishedUpgrade: v.optional(v.unknown()),
});

export type State = v.InferOutput<typeof stateSchema>;
export type StoredServer = v.InferOutput<typeof serverSchema>;
export type StoredAccount = v.InferOutput<typeof accountSchema>;
export type Backoff = v.InferOutput<typeof backoffSchema>;
export type RejectingApi = v.InferOutput<typeof rejectingApiSchema>;
export type StoredSession = v.InferOutput<typeof sessionSchema>;

const snapshotSchema = v.object({ generation: v.number(), state: stateSchema });

/** The state after one write. Each write counts `generation` up, and the copy with the highest one wins. */
export type Snapshot = v.InferOutput<typeof snapshotSchema>;

/** These fields only save requests or questions, so the state is still whole without them. */
const DISPOSABLE_FIELDS: unknown[] = ['backoff', 'refusingApis', 'secretPlacement', 'wasInstallOffered'];

/** What one stored copy of the state holds. Both fields are absent if the copy is missing or cannot be decrypted. */
export interface StoredCopy {
  snapshot?: Snapshot;
  /** Set if the copy holds a document that this version cannot understand. */
  unreadableGeneration?: number;
}

/** Validates a decrypted document. It deletes invalid disposable fields from the document, and keeps unknown ones. */
export function readSnapshot(document: Record<string, unknown>): StoredCopy {
  const { issues = [] } = v.safeParse(snapshotSchema, document);
  for (const { path = [] } of issues) {
    const field = path.find(({ key }) => DISPOSABLE_FIELDS.includes(key));
    if (field?.type !== 'object') return { unreadableGeneration: Number(document.generation) || Infinity };
    delete field.input[field.key];
  }
  return { snapshot: document as Snapshot };
}

export function emptyState(): State {
  return { servers: {}, labelOwners: {}, workspaces: {}, timesForgotten: 0 };
}
