// The protocol between the `applixure` command and a window. Each message is one line of JSON. HTTP is not used, as
// loading Node's HTTP client would add a fifth to the time of `applixure token`.
// - The command sends a `RequestMessage`, followed by the raw bytes of any upload.
// - The window sends `Answer`s, up to one with `done` or `error`. The connection can then take another request.
// - The command responds to each answer that `asksConsent` with the line `YES` or `NO`.
import * as v from 'valibot';
import type { ErrorFields } from '../core/api/command-error.ts';
import {
  MAX_BODY_BYTES,
  MAX_IDLE_TIMEOUT_MS,
  type ResponseHead,
  type PlannedWrite,
  type Retry,
} from '../core/api/request.ts';
import type { Destination, PinnedAccount, StatusReport, TokenReport } from './backend/backend.ts';

/** The command and the window must have the same version. Raise it with any change to the messages. */
export const PROTOCOL = 4;
export const OTHER_VERSION: ErrorFields = {
  code: 'not-allowed',
  problem: 'The command and VS Code run different versions of Applixure Account.',
  advice: 'Reload the window, then try again.',
};
export const MAX_MESSAGE_BYTES = 256 << 10;
export const YES = 'y';
export const NO = 'n';

/** Builds the schema for a request. Any program of the user can write to the socket, so every field is validated. */
export function requestMessageSchema() {
  const texts = v.array(v.string());
  const flag = v.optional(v.boolean());
  const upTo = (max: number) => v.pipe(v.number(), v.minValue(0), v.maxValue(max));
  const choice = {
    protocol: v.optional(v.number()),
    provider: v.optional(v.string()),
    account: v.optional(v.string()),
    readOnlyIds: v.optional(texts),
    pin: v.optional(v.object({ accountId: v.string(), readOnly: v.boolean() })),
  };
  const options = v.object({
    idleTimeoutMs: v.optional(upTo(MAX_IDLE_TIMEOUT_MS)),
    location: flag,
    paginate: flag,
    verbose: flag,
    needsApproval: flag,
  });
  return v.variant('command', [
    v.object({ ...choice, command: v.literal('status'), check: flag }),
    v.object({ ...choice, command: v.literal('destination'), target: v.string() }),
    v.object({
      ...choice,
      command: v.literal('token'),
      scopes: texts,
      refresh: v.boolean(),
      minValidSeconds: v.number(),
    }),
    v.object({
      ...choice,
      command: v.literal('api'),
      scopes: texts,
      method: v.string(),
      target: v.string(),
      query: v.string(),
      headers: v.array(v.tuple([v.string(), v.string()])),
      options: v.optional(options),
      bodyBytes: v.pipe(upTo(MAX_BODY_BYTES), v.integer()),
    }),
  ]);
}

export type RequestMessage = v.InferOutput<ReturnType<typeof requestMessageSchema>>;
export type ApiMessage = Extract<RequestMessage, { command: 'api' }>;

/**
 * One message from the window. An API call produces one answer for each call of its `ApiListener`, and ends with `done`
 * or an error.
 */
export interface Answer {
  /** The chosen account. This answer is sent before all others. */
  chosen?: PinnedAccount;
  warning?: string;
  token?: TokenReport;
  status?: StatusReport;
  destination?: Destination;
  approve?: PlannedWrite;
  sent?: boolean;
  /**
   * True if the window is waiting for `YES` before it sends a write. The command therefore knows about every write that
   * may have been sent, even if the window crashes.
   */
  asksConsent?: boolean;
  retrying?: Retry;
  note?: string;
  /** True if the window is still working on a long request. */
  progress?: true;
  trace?: string;
  head?: ResponseHead;
  /** One chunk of the response body, encoded in base64. */
  body?: string;
  done?: true;
  error?: ErrorFields;
}
