import { MAX_BODY_BYTES, MAX_SILENCE_MS } from '../core/api/request.ts';
import { isRecord } from '../core/base/text.ts';
import type { RequestMessage } from './messages.ts';

type Check = (value: unknown) => boolean;

const isText: Check = (value) => typeof value === 'string';
const isTexts: Check = (value) => Array.isArray(value) && value.every(isText);

const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);

const CHOICE: Record<string, Check> = {
  provider: optional(isText),
  account: optional(isText),
  readOnlyIds: optional(isTexts),
  pin: optional((pin) => isRecord(pin) && isText(pin.accountId)),
};

const FIELDS: Record<RequestMessage['command'], Record<string, Check>> = {
  token: {
    scopes: isTexts,
    refresh: (value) => typeof value === 'boolean',
    minValidSeconds: (value) => typeof value === 'number',
  },
  api: {
    scopes: isTexts,
    method: isText,
    target: isText,
    query: isText,
    options: optional((options) => isRecord(options) && Number(options.silenceMs ?? 0) <= MAX_SILENCE_MS),
    headers: (value) => Array.isArray(value) && value.every((pair: unknown[]) => isTexts(pair) && pair.length === 2),
    bodyBytes: (value) => typeof value === 'number' && value >= 0 && value <= MAX_BODY_BYTES,
  },
  status: {},
};

/** Any program of the user can write to the socket, so nothing about a message is taken on trust. */
export function isRequestMessage(message: unknown): message is RequestMessage {
  if (!isRecord(message)) return false;
  const [, fields] = Object.entries(FIELDS).find(([name]) => name === message.command) ?? [];
  return !!fields && Object.entries({ ...CHOICE, ...fields }).every(([name, check]) => check(message[name]));
}
