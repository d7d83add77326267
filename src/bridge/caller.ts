// The window's side of one connection from the command.
import type { Socket } from 'node:net';
import type { ApiListener } from '../core/api/request.ts';
import { untilAborted } from '../core/base/abort.ts';
import { cancelled } from '../core/base/failure.ts';
import type { AccountChoice, PinnedAccount } from './backend/backend.ts';
import { MAX_MESSAGE_BYTES, YES, type Answer, type RequestMessage } from './messages.ts';
import { SocketReader } from './socket-reader.ts';

/** A connected command. Its methods reject after the command has disconnected, which ends its call. */
export class Caller {
  readonly gone = new AbortController();
  private readonly reader: SocketReader;

  constructor(private readonly socket: Socket) {
    this.reader = new SocketReader(socket);
    socket.on('error', () => undefined).once('close', () => this.gone.abort());
  }

  /** Reads the next request. Resolves with undefined if the command has disconnected or its request is too long. */
  nextRequest(): Promise<string | undefined> {
    return this.reader.line(MAX_MESSAGE_BYTES);
  }

  /** Resolves when the operating system has accepted the answer, so a slow command slows down the window's download. */
  send(answer: Answer): Promise<void> {
    const written = new Promise<void>((resolve, reject) => {
      this.socket.write(`${JSON.stringify(answer)}\n`, (error) => (error ? reject(cancelled()) : resolve()));
    });
    return untilAborted(written, this.gone.signal);
  }

  async upload(size: number): Promise<Buffer> {
    const body = await this.reader.bytes(size);
    if (!body) throw cancelled();
    return body;
  }

  hangUp(): void {
    this.socket.destroy();
  }

  choiceIn({ provider, account, pin, readOnlyIds }: RequestMessage): AccountChoice {
    const onChosen = (chosen: PinnedAccount) => this.send({ chosen });
    const onWarning = (warning: string) => this.send({ warning });
    const onProgress = () => this.send({ progress: true });
    return { provider, account, pin, readOnlyIds, onChosen, onWarning, onProgress };
  }

  listener(): ApiListener {
    return {
      approve: (approve) => this.consents({ approve }),
      sent: async (sent) => {
        if (!sent) return this.send({ sent });
        if (!(await this.consents({ sent }))) throw cancelled();
      },
      retrying: (retrying) => this.send({ retrying }),
      note: (note) => this.send({ note }),
      trace: (trace) => this.send({ trace }),
      head: (head) => this.send({ head }),
      body: ({ buffer, byteOffset, length }) =>
        this.send({ body: Buffer.from(buffer, byteOffset, length).toString('base64') }),
    };
  }

  private async consents(answer: Answer): Promise<boolean> {
    await this.send({ ...answer, asksConsent: true });
    const line = await this.reader.line(MAX_MESSAGE_BYTES);
    if (line === undefined) throw cancelled();
    return line === YES;
  }
}
