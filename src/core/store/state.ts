// Defines everything that is stored: a server has accounts, and an account has sessions. See docs/security.md.
import * as v from 'valibot';
import { isFailureKind } from '../base/failure-table.ts';
import type { FailureKind } from '../base/failure.ts';

/**
 * The storage format. Data with a higher number was stored by a later version, and this version never changes or
 * removes it.
 */
export const FORMAT = 2;

const texts = v.array(v.string());
const byId = <Schema extends v.GenericSchema>(schema: Schema) => v.record(v.string(), schema);

export const timestampSchema = v.object({ wall: v.number(), steady: v.number(), steadyId: v.optional(v.string()) });

/** Records how the last refresh failed, and when the next one may be sent. */
const backoffSchema = v.object({
  kind: v.custom<FailureKind>(isFailureKind),
  /** The `problem` text of the failure. */
  message: v.string(),
  advice: v.optional(v.string()),
  /** The number of consecutive failed refreshes. */
  count: v.number(),
  since: timestampSchema,
  waitMs: v.number(),
  /** True if the server itself asked for this delay. */
  isAsked: v.boolean(),
  /**
   * If the server did not respond, only the process with this id waits, because other processes may use another network
   * or proxy.
   */
  onlyFor: v.optional(v.string()),
  /** A hash of the server's settings. If the settings change, the backoff no longer applies. */
  settings: v.string(),
  wasUserTold: v.boolean(),
});

/** An API that has rejected even a new token. A route is a method and a path. */
const rejectingApiSchema = v.object({
  /** The number of times that the API has rejected a new token. */
  refusals: v.number(),
  /** The calendar time from which a 401 causes a refresh again. */
  nextRefreshAt: v.number(),
  /** The routes that caused a refresh and have not accepted a token since. */
  suspects: texts,
  /** The routes that have accepted a token. A 401 from one of them means that the token really was revoked. */
  healthy: texts,
});

const sessionSchema = v.object({
  createdAt: v.number(),
  /** The `createdAt` time of the earliest session that this one replaced. */
  firstCreatedAt: v.number(),
  requested: texts,
  granted: texts,
  /** The scopes that were once granted and that a refresh has taken away. */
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
  /** The client ID, or the Key ID of an API key. */
  clientId: v.string(),
  /** The API key's secret. It is present only for an API key. */
  keySecret: v.optional(v.string()),
  organization: v.string(),
  /**
   * A salted hash of the Key ID, or of the person's id at the server. It is absent if the server does not report who
   * signed in.
   */
  identity: v.optional(v.string()),
  /** The scopes that Sign In Again requests. */
  scopes: texts,
  /** The account's sessions. An account with no sessions has ended. */
  sessions: byId(sessionSchema),
  /**
   * The APIs that reject this account's tokens, by base URL. Only the command stores them, because each of its calls is
   * a new process.
   */
  refusingApis: v.optional(byId(rejectingApiSchema)),
});

const serverSchema = v.object({
  providerId: v.string(),
  /** The URL is stored only so that messages can name the server after it has been removed from the settings. */
  url: v.string(),
  /** The salts with which this server's identities were hashed. New identities use the first salt. */
  salts: texts,
  /** The origins that the user has confirmed in Trust These Addresses. */
  trustedOrigins: v.optional(texts),
  /** The client secrets, by a hash of the client ID. */
  clientSecrets: byId(v.string()),
  accounts: byId(accountSchema),
  /** Maps an identity to the label that the API key or person had when it was signed out. */
  lastLabels: byId(v.string()),
  /** The person who signed out last. The browser may still be logged in as that person. */
  signedOutPersonId: v.optional(v.string()),
});

const workspaceSchema = v.object({
  /**
   * The secret from which the socket's name is derived. It is kept after Stop Use in Terminal, so that open terminals
   * work when an account is allowed again.
   */
  socketSecret: v.string(),
  /** The allowed accounts, by account id. */
  allowed: byId(v.object({ readOnly: v.boolean() })),
});

/**
 * Maps a provider id and a label's hash to the account that last had the label, or to "" if that account can never sign
 * in again.
 */
export const labelOwnersSchema = byId(byId(v.string()));

export const stateSchema = v.object({
  servers: byId(serverSchema),
  labelOwners: labelOwnersSchema,
  workspaces: byId(workspaceSchema),
  /** The number of times that Forget All has run. A sign-in that started at a lower count is discarded. */
  timesForgotten: v.number(),
  wasInstallOffered: v.optional(v.boolean()),
  /** The remaining work of an upgrade from an earlier format. Only the upgrade code reads this field. */
  unfinishedUpgrade: v.optional(v.unknown()),
});

export type State = v.InferOutput<typeof stateSchema>;
export type StoredServer = v.InferOutput<typeof serverSchema>;
export type StoredAccount = v.InferOutput<typeof accountSchema>;
export type Backoff = v.InferOutput<typeof backoffSchema>;
export type RejectingApi = v.InferOutput<typeof rejectingApiSchema>;
export type StoredSession = v.InferOutput<typeof sessionSchema>;

const snapshotSchema = v.object({ generation: v.number(), state: stateSchema });

/** The state after one write. Each write increments `generation`, and the replica with the highest generation wins. */
export type Snapshot = v.InferOutput<typeof snapshotSchema>;

/** The state is still complete without these fields, because they only avoid extra requests or questions. */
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
