// Defines one provider's records in format 1. Later versions added the optional fields, and version 0.5 added a record
// for the account itself.
import * as v from 'valibot';
import { parseObject } from '../../core/base/text.ts';
import { timestampSchema } from '../../core/store/state.ts';
import type { Format1 } from './format-1.ts';

const texts = v.array(v.string());
export const settingsSchema = v.record(v.string(), v.unknown());

const sessionSchema = v.object({
  id: v.string(),
  account: v.object({ id: v.string(), label: v.string() }),
  /** The id of the server. */
  place: v.string(),
  clientId: v.string(),
  keySecret: v.optional(v.string()),
  organization: v.string(),
  identified: v.optional(v.boolean(), false),
  createdAt: v.number(),
  firstCreatedAt: v.optional(v.number()),
  requested: texts,
  granted: texts,
  withdrawn: v.optional(texts, []),
  accessToken: v.string(),
  refreshToken: v.optional(v.string()),
  issued: timestampSchema,
  lifetimeMs: v.optional(v.number()),
  secretPlacement: v.optional(v.picklist(['basic', 'body'])),
  settings: v.optional(settingsSchema),
  /** The server id from which the account's id was derived, if it differs from `place`. */
  movedFrom: v.optional(v.string()),
});

const accountSchema = v.object({
  id: v.string(),
  label: v.string(),
  serverId: v.string(),
  clientId: v.string(),
  organization: v.string(),
  isKey: v.boolean(),
  identified: v.boolean(),
  scopes: texts,
  signedOut: v.optional(v.boolean()),
  movedFrom: v.optional(v.string()),
});

/** Versions 0.2 to 0.4 wrote all of these fields, version 0.5 wrote only the first two, and version 0.1 wrote none. */
const tombstoneSchema = v.object({
  reason: v.string(),
  accountId: v.string(),
  serverId: v.optional(v.string()),
  organization: v.optional(v.string(), ''),
  apiKey: v.optional(v.boolean(), false),
  createdAt: v.optional(v.number(), 0),
  endedAt: v.optional(v.number(), 0),
  sealedLabel: v.optional(v.string()),
});

export type OldSession = v.InferOutput<typeof sessionSchema>;
export type OldAccount = v.InferOutput<typeof accountSchema>;
export type Tombstone = v.InferOutput<typeof tombstoneSchema>;

/** Returns the records that match the schema. Damaged records are skipped. */
export function allThatFit<Schema extends v.GenericSchema>(schema: Schema, values: unknown[]): v.InferOutput<Schema>[] {
  return values.map((value) => v.safeParse(schema, value)).flatMap((result) => (result.success ? [result.output] : []));
}

export function withPrefix<T>(map: Map<string, T>, prefix: string): [rest: string, value: T][] {
  return [...map]
    .filter(([name]) => name.startsWith(prefix))
    .map(([name, value]) => [name.slice(prefix.length), value]);
}

/** Returns the provider's sessions, oldest first. */
export function sessionsIn({ values }: Format1, providerId: string): OldSession[] {
  const stored = withPrefix(values, `${providerId}.session.`).map(([, value]) => value);
  return allThatFit(sessionSchema, stored).sort((a, b) => a.createdAt - b.createdAt);
}

/** Returns the provider's account records, or undefined for versions before 0.5. */
export function accountRecordsIn({ values }: Format1, providerId: string): OldAccount[] | undefined {
  const table = values.get(`${providerId}.account-records`);
  return table ? allThatFit(accountSchema, Object.values(table)) : undefined;
}

/** Returns the provider's tombstones, oldest first. */
export function tombstonesIn({ markers }: Format1, providerId: string): Tombstone[] {
  const notes = withPrefix(markers, `${providerId}.session.`).map(([, text]) => parseObject(text));
  return allThatFit(tombstoneSchema, notes).sort((a, b) => a.endedAt - b.endedAt);
}
