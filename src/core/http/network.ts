import type { ClientRequest, RequestOptions } from 'node:http';
import type { Socket } from 'node:net';
import type { Clock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import type { ResponseHeaders } from './headers.ts';

export const REDIRECTS = [301, 302, 303, 307, 308];
/** How long a proxy's tunnel may take to open, and how long a socket may take to connect and finish its TLS handshake. */
export const CONNECT_MS = 10_000;

/** The error for a request that failed before any part of it was sent. */
export class UnsentError extends Error {
  constructor(cause: Error) {
    super('Nothing was sent.', { cause });
  }
}

/** An error of our own transport. Like Node's errors it has a code, so that nothing has to read its message. */
export function transportError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

export const UNEXPECTED_REDIRECT = 'UNEXPECTED_REDIRECT';
/** The request never got a socket, and no proxy is known to be the cause. */
export const NO_SOCKET = 'NO_SOCKET';

/** VS Code's proxy answered CONNECT with an error status. */
export class ProxyStatusError extends Error {
  constructor(readonly status: number) {
    super('The proxy did not open a tunnel.');
  }
}

/** The facts about a server that are needed to connect to it and to describe it in messages. */
export interface Peer {
  /** The name for messages, such as "Applixure (auth.applixure.com)". */
  name: string;
  /** The prefix of the server's settings, for use in messages. */
  section: string;
  /** The server's name in the `servers` setting. The default server has no name. */
  entryName?: string;
  /** The setting that holds the server's URL, if it is not `serverUrl`. */
  urlSetting?: string;
  caFile: string;
  /** True if the command runs without VS Code, in which case messages must not advise anything in the editor. */
  withoutEditor?: boolean;
  /** A hint for connection failures, about a proxy that the user may expect but that is not used. */
  proxyHint?: string;
}

export interface ProxySettings {
  /**
   * True if the settings or the environment name a proxy. The operating system may have a proxy even if this is false.
   */
  configured: boolean;
  /** True if `http.electronFetch` is on, which is the only way to pass an NTLM proxy. */
  electronFetch?: boolean;
}

export interface FetchOptions {
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  signal?: AbortSignal;
  /** Redirects are never followed automatically, because that would send the secrets to the new URL. */
  redirect: 'error' | 'manual';
  /** PEM certificates that are trusted instead of the default CAs. */
  ca?: string[];
  /** The total time that the request may wait for its connection, including the time before it has a socket. */
  readyMs?: number;
  /** A separate timeout for getting a socket. It is set only if a proxy is the only possible cause of that wait. */
  tunnelMs?: number;
  /** The user watches the request and can cancel it, so VS Code may wait for them to type a proxy's password. */
  isWatched?: boolean;
}

/** The part of fetch's `Response` that this code uses. */
export interface HttpResponse {
  status: number;
  statusText: string;
  headers: ResponseHeaders;
  body: AsyncIterable<Uint8Array> | null;
  /** Present if the response began before the request's body was sent. It resolves false if the rest cannot be sent. */
  uploaded?: Promise<boolean>;
}

export type Fetch = (url: string, options: FetchOptions) => Promise<HttpResponse>;

/** Everything that a request needs from its environment. */
export interface Network {
  fetch: Fetch;
  proxy: (url: URL) => ProxySettings;
  clock: Clock;
  log: Log;
}

/** Defines how a request connects to its server. */
export interface Transport {
  start(options: RequestOptions): ClientRequest;
  /** Calls `done` when the request may be sent over the socket, or calls it with the reason why it may not. */
  whenReady(socket: Socket, done: (error?: Error) => void): void;
}
