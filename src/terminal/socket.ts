import { once } from 'node:events';
import { lstat, mkdir, rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Clock } from '../base/clock.ts';
import { errorCode, Failure } from '../base/failure.ts';
import { parseObject } from '../base/text.ts';
import type { TokenRequest, TokenResponse } from './protocol.ts';

const MAX_REQUEST_BYTES = 16 << 10;
const REQUEST_MS = 2_000;
const TAKE_OVER_MS = 100;
/** The limit on a Unix socket's path is 104 bytes on macOS. */
const MAX_PATH_BYTES = 100;
const WINDOWS = process.platform === 'win32';

/** A named pipe, to which Windows lets only its owner and administrators write, or a socket in a private folder. */
export function socketAddress(id: string): string {
  if (WINDOWS) return `\\\\.\\pipe\\applixure-${id}`;
  const under = (folder: string) => join(folder, `applixure-${id.slice(0, 20)}`, 'socket');
  return under(Buffer.byteLength(under(tmpdir())) > MAX_PATH_BYTES ? '/tmp' : tmpdir());
}

async function makePrivateFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true, mode: 0o700 });
  const found = await lstat(path);
  if (!found.isDirectory() || found.uid !== process.getuid?.() || found.mode & 0o077) {
    throw new Failure(
      'storage',
      `Other users can reach the folder ${path}. Delete it, then run Use in Terminal again.`,
    );
  }
}

function parseRequest(line: string): TokenRequest | undefined {
  const { provider, scopes, refresh, minValidSeconds } = parseObject(line) ?? {};
  if (!Array.isArray(scopes) || !scopes.every((scope) => typeof scope === 'string')) return undefined;
  if (typeof refresh !== 'boolean' || typeof minValidSeconds !== 'number') return undefined;
  return provider === undefined || typeof provider === 'string'
    ? { provider, scopes, refresh, minValidSeconds }
    : undefined;
}

/** Listens for the `applixure` command. A request that is too large, malformed or slow is dropped. */
export class TokenSocket {
  private server?: Server;
  private readonly connections = new Set<Socket>();
  private closed = false;

  constructor(
    readonly address: string,
    private readonly respond: (request: TokenRequest) => Promise<TokenResponse>,
    private readonly clock: Clock,
  ) {}

  /** If another window of the workspace listens there, as during a reload, this one takes over when that one closes. */
  async listen(): Promise<void> {
    const { address } = this;
    try {
      if (!WINDOWS) await makePrivateFolder(dirname(address));
      if ((await this.bind()) || (await this.standBy())) return;
      // Nobody answers, so a window that crashed left the socket file behind.
      if (!WINDOWS) await rm(address, { force: true });
      if (!(await this.bind())) this.listenLater();
    } catch (error) {
      if (error instanceof Failure) throw error;
      throw new Failure(
        'storage',
        `The socket for the applixure command could not be opened (${errorCode(error)}). Check the permissions of ${WINDOWS ? 'your user' : dirname(address)}, then run Use in Terminal again.`,
      );
    }
  }

  close(): void {
    this.closed = true;
    this.server?.close();
    for (const connection of this.connections) connection.destroy();
  }

  /** Resolves false if the address is taken. */
  private async bind(): Promise<boolean> {
    const server = createServer({ allowHalfOpen: true }, (connection) => this.serve(connection));
    try {
      await once(server.listen(this.address), 'listening');
    } catch (error) {
      if (errorCode(error) === 'EADDRINUSE') return false;
      throw error;
    }
    server.on('error', () => undefined);
    this.server = server;
    if (this.closed) this.close();
    return true;
  }

  /** Resolves false if nobody listens. The listener drops a silent connection after a while, which starts the next try. */
  private async standBy(): Promise<boolean> {
    const connection = this.track(connect(this.address));
    const connected = await once(connection, 'connect').then(
      () => true,
      () => false,
    );
    if (connected) connection.resume().once('close', () => this.listenLater());
    return connected;
  }

  private listenLater(): void {
    this.clock.after(TAKE_OVER_MS, () => !this.closed && void this.listen().catch(() => undefined));
  }

  private track(connection: Socket): Socket {
    this.connections.add(connection);
    return connection.on('error', () => connection.destroy()).once('close', () => this.connections.delete(connection));
  }

  private serve(connection: Socket): void {
    const cancelDeadline = this.clock.after(REQUEST_MS, () => connection.destroy());
    let received = Buffer.alloc(0);
    const read = (chunk: Buffer) => {
      received = Buffer.concat([received, chunk]);
      const tooLarge = received.length > MAX_REQUEST_BYTES;
      if (!tooLarge && !chunk.includes('\n')) return;
      connection.off('data', read).pause();
      cancelDeadline();
      const request = !tooLarge && parseRequest(received.toString());
      if (!request) return void connection.destroy();
      void this.respond(request).then((response) =>
        connection.end(`${JSON.stringify(response)}\n`, () => connection.destroy()),
      );
    };
    this.track(connection).on('data', read).once('close', cancelDeadline);
  }
}
