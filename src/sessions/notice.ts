import type { Failure } from '../base/failure.ts';
import type { Session } from './session.ts';

/** Something about a session that the user should be told, once. */
export type Notice = { session: Session } & (
  | { kind: 'narrowed'; missing: string[] }
  | { kind: 'refresh-failed' | 'not-revoked'; failure: Failure }
  | { kind: 'unsaved' | 'same-account' }
);
