import type { ClientRequest, RequestOptions } from 'node:http';
import type { Socket } from 'node:net';
import type { Clock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import type { ReplyHeaders } from './headers.ts';

export const REDIRECTS = [301, 302, 303, 307, 308];
/** How long a connection may take, with its proxy and its TLS handshake. */
export const CONNECT_MS = 10_000;

/** A request failed before any of it was sent. */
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

/** VS Code's proxy answered CONNECT with an error status. */
export class ProxyStatusError extends Error {
  constructor(readonly status: number) {
    super('The proxy did not open a tunnel.');
  }
}

/** What a connection and its messages need to know about a server. */
export interface Peer {
  /** For messages, such as "Applixure (auth.applixure.com)". */
  name: string;
  /** The prefix of its settings, for messages. */
  section: string;
  /** The setting that holds its address, if that is not `serverUrl`. */
  addressSetting?: string;
  caFile: string;
  /** The command runs on its own, so no message may advise something in VS Code. */
  withoutEditor?: boolean;
  /** Added to a failure to reach it: a proxy that the user may expect, and that is not used. */
  proxyHint?: string;
}

export interface ProxySettings {
  /** A proxy is named in the settings or the environment. The operating system can have one even so. */
  configured: boolean;
  /** `http.electronFetch` is on, the only way through an NTLM proxy. */
  electronFetch?: boolean;
}

export interface FetchOptions {
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  signal?: AbortSignal;
  /** A redirect is never followed, as that would carry the secrets along. */
  redirect: 'error' | 'manual';
  /** Certificates in PEM, to trust in place of the usual authorities. */
  ca?: string[];
  /** In place of `CONNECT_MS`. More than that counts only for a proxy, which may be asking the user for a password. */
  connectMs?: number;
}

export interface ReplyBody extends AsyncIterable<Uint8Array> {
  /** Closes the connection, if the rest is not wanted. */
  cancel(): Promise<void>;
}

/** The part of fetch's `Response` that is used. */
export interface HttpResponse {
  status: number;
  statusText: string;
  headers: ReplyHeaders;
  body: ReplyBody | null;
}

export type Fetch = (url: string, options: FetchOptions) => Promise<HttpResponse>;

/** All that a request needs from its surroundings. */
export interface Network {
  fetch: Fetch;
  proxy: (url: URL) => ProxySettings;
  clock: Clock;
  log: Log;
}

/** How a request reaches its server. */
export interface Transport {
  start(options: RequestOptions): ClientRequest;
  /** Calls `done` when the request may be sent over the socket, or with the reason why it may not. */
  whenReady(socket: Socket, done: (error?: Error) => void): void;
}
