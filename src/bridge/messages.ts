// What the `applixure` command and a window say to each other.
import type { ExitCode } from '../core/api/command-error.ts';
import type { ApiRequest, Head, PlannedWrite } from '../core/api/request.ts';
import type { AccountChoice, Pin, StatusReport, TokenOptions, TokenReport } from './backend/backend.ts';

/** The command and the window must have the same number. Raise it with any change to this file. */
export const PROTOCOL = 2;
export const OTHER_VERSION =
  'The command and VS Code run different versions of Applixure Account. Reload the window, then try again.';

type Message = Omit<AccountChoice, 'onChosen'>;

export interface TokenMessage extends Message, TokenOptions {
  command: 'token';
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
