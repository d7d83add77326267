// What the `applixure` command and a window say to each other. The two can be of different versions.
import type { ExitCode } from '../core/api/command-error.ts';
import type { ApiRequest, Head, PlannedWrite } from '../core/api/request.ts';
import type { AccountChoice, Pin, StatusReport, TokenOptions, TokenReport } from './backend/backend.ts';

interface Message extends Omit<AccountChoice, 'onChosen'> {
  /** Asks for the answer `chosen`, which an older command would not expect. */
  wantsChosen?: boolean;
}

export interface TokenMessage extends Message, TokenOptions {
  command?: 'token';
}

export interface StatusMessage extends Message {
  command: 'status';
}

export interface ApiMessage extends Message, Omit<ApiRequest, 'body'> {
  command: 'api';
  scopes: string[];
  /** This many bytes follow the message. */
  bodyBytes: number;
}

export type RequestMessage = TokenMessage | ApiMessage | StatusMessage;

/**
 * A window ignores the fields that it does not know, and drops an envelope that it does not know. So a message that
 * version 0.4 would answer wrongly goes in `since05`. A command before 0.5 can also send a message bare.
 */
export type Envelope = { enveloped: RequestMessage } | { since05: RequestMessage };

/** An API call gets an answer for each call of its `ApiListener`, and then `done`. The others get one. */
export interface Answer {
  /** Comes before all others. */
  chosen?: Pin;
  token?: TokenReport;
  status?: StatusReport;
  /** The window waits for the reply `{ isApproved }`. */
  approve?: PlannedWrite;
  sent?: boolean;
  note?: string;
  trace?: string;
  head?: Head;
  /** This many bytes of the body follow the message. */
  bytes?: number;
  done?: true;
  /** With `message`, a `CommandError`. It is the last answer. */
  exitCode?: ExitCode;
  message?: string;
}
