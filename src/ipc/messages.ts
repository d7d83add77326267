// What the `applixure` command and a window say to each other. A window that still runs version 0.2 answers a token
// request and drops any other, so that request and its answer keep their shape.
import type { ApiRequest, Head } from '../api/request.ts';
import type { ExitCode } from '../base/command-error.ts';
import type { AccountChoice, StatusReport, TokenOptions, TokenReport } from './backend.ts';

export interface TokenMessage extends AccountChoice, TokenOptions {
  command?: 'token';
}

export interface StatusMessage extends AccountChoice {
  command: 'status';
}

export interface ApiMessage extends AccountChoice, Omit<ApiRequest, 'body'> {
  command: 'api';
  scopes: string[];
  /** This many bytes follow the message. */
  bodyBytes: number;
}

export type RequestMessage = TokenMessage | ApiMessage | StatusMessage;

/** An API call gets an answer for each call of its `ApiListener`, and then `done`. The others get one. */
export interface Answer {
  token?: TokenReport;
  status?: StatusReport;
  sent?: boolean;
  note?: string;
  head?: Head;
  /** This many bytes of the body follow the message. */
  bytes?: number;
  done?: true;
  /** With `message`, a `CommandError`. It is the last answer. */
  exitCode?: ExitCode;
  message?: string;
}
