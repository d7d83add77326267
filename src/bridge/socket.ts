import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { errorCode, Failure } from '../core/base/failure.ts';
import { isPrivateFolder, makeFolder } from '../core/base/make-folder.ts';
import { PipeKey } from './pipe-proof.ts';
import { socketAddress, WINDOWS } from './places.ts';

async function makePrivateFolder(path: string): Promise<void> {
  await makeFolder(path);
  if (!(await isPrivateFolder(path))) {
    throw new Failure(
      'storage',
      `Other users can access the folder ${path}.`,
      'Delete it, then run Use in Terminal again.',
    );
  }
}

async function someoneListens(address: string): Promise<boolean> {
  const probe = connect(address);
  const code = await once(probe, 'connect').then(() => '', errorCode);
  probe.destroy();
  return !['ENOENT', 'ECONNREFUSED', 'ENOTSOCK'].includes(code);
}

export function addressFor(secret: string): string {
  return socketAddress(new PipeKey(secret).name);
}

/** The socket on which a workspace listens for the `applixure` command. */
export class CommandSocket {
  private server?: Server;
  readonly address: string;
  private readonly serve: (connection: Socket) => void;

  constructor(
    readonly secret: string,
    serve: (connection: Socket) => void,
  ) {
    const key = new PipeKey(secret);
    this.address = socketAddress(key.name);
    this.serve = WINDOWS ? (connection) => void key.prove(connection, serve) : serve;
  }

  /**
   * Starts listening unless another window already does. Repeated calls take over when another window of the workspace
   * closes or crashes, and recreate a socket that was deleted from the temporary folder.
   */
  async ensure(): Promise<void> {
    const { address } = this;
    try {
      if (!WINDOWS) await makePrivateFolder(dirname(address));
      if (await someoneListens(address)) return;
      this.close();
      if (!WINDOWS) await rm(address, { force: true });
      const server = createServer(this.serve).on('error', () => undefined);
      await once(server.listen(address), 'listening');
      this.server = server;
    } catch (error) {
      if (errorCode(error) === 'EADDRINUSE') return;
      if (error instanceof Failure) throw error;
      throw new Failure(
        'storage',
        `The socket for the applixure command could not be opened (${errorCode(error)}).`,
        `Check the permissions of ${WINDOWS ? 'your user' : dirname(address)}, then run Use in Terminal again.`,
      );
    }
  }

  /** Stops listening. Requests that are in progress continue. */
  close(): void {
    this.server?.close();
    this.server = undefined;
  }
}
