// Reads the flags and environment variables that `api` and `batch` share.
import type { AccountChoice } from '../bridge/backend/backend.ts';
import { type ApiOptions, type ApiRequest, isWrite, MAX_IDLE_TIMEOUT_MS } from '../core/api/request.ts';
import { COMMON_FLAGS, accountChoice, type Io, parse, SCOPE_FLAG, scopeNames, usage } from './arguments.ts';
import { isDryRun, LOG, optionalVariable } from './environment.ts';

const CALL_FLAGS = {
  ...COMMON_FLAGS,
  ...SCOPE_FLAG,
  timeout: { type: 'string' },

  'dry-run': { type: 'boolean' },
} as const;

export const API_FLAGS = {
  ...CALL_FLAGS,
  method: { type: 'string', short: 'X' },
  'raw-field': { type: 'string', short: 'f', multiple: true },
  field: { type: 'string', short: 'F', multiple: true },
  input: { type: 'string' },
  header: { type: 'string', short: 'H', multiple: true },
  include: { type: 'boolean', short: 'i' },
  output: { type: 'string', short: 'o' },
  location: { type: 'boolean', short: 'L' },
  paginate: { type: 'boolean' },
} as const;

export const BATCH_FLAGS = {
  ...CALL_FLAGS,
  'keep-going': { type: 'boolean' },
  lines: { type: 'string', multiple: true },
  parallel: { type: 'string' },
} as const;

export interface CallSettings {
  choice: AccountChoice;
  scopes: string[];
  options: ApiOptions;
  isDryRun: boolean;
  logPath?: string;
}

function idleTimeoutIn(timeout: string | undefined): number | undefined {
  if (timeout === undefined) return undefined;
  const idleTimeoutMs = Number(timeout) * 1000;
  if (/^[\d.]+$/.test(timeout) && idleTimeoutMs > 0 && idleTimeoutMs <= MAX_IDLE_TIMEOUT_MS) return idleTimeoutMs;
  throw usage(`--timeout takes a number of seconds, up to ${MAX_IDLE_TIMEOUT_MS / 1000}.`);
}

export function callSettings(flags: ReturnType<typeof parse<typeof CALL_FLAGS>>['values'], io: Io): CallSettings {
  return {
    choice: accountChoice(flags, io),
    scopes: scopeNames(flags.scope),
    options: { idleTimeoutMs: idleTimeoutIn(flags.timeout), verbose: flags.verbose },
    isDryRun: isDryRun(io.env) || !!flags['dry-run'],
    logPath: optionalVariable(io.env, LOG),
  };
}

/** Returns true if a write must be stopped (dry run) or logged (audit) before it is sent. */
export function needsApprovalUnder({ isDryRun, logPath }: CallSettings, request: ApiRequest): boolean {
  return (isDryRun || !!logPath) && isWrite(request);
}
