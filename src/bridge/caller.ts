import type { IncomingMessage, ServerResponse } from 'node:http';
import { isWrite, type ApiListener } from '../core/api/request.ts';
import { untilAborted } from '../core/base/abort.ts';
import { cancelled } from '../core/base/failure.ts';
import type { AccountChoice, Pin } from './backend/backend.ts';
import { YES, type Answer, type ApiMessage, type RequestMessage } from './messages.ts';

/** One command that is being answered. Its methods reject once it has gone, which ends the call. */
export class Caller {
  readonly gone = new AbortController();
  private readonly chunks: AsyncIterator<Buffer, undefined>;

  constructor(
    readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {
    this.chunks = request.iterator({ destroyOnReturn: false }) as AsyncIterator<Buffer, undefined>;
    response.once('close', () => response.writableEnded || this.gone.abort());
  }

  /** Resolves once the system has taken it, so a slow reader slows the window. */
  tell(answer: Answer): Promise<void> {
    const written = new Promise<void>((resolve, reject) => {
      this.response.write(`${JSON.stringify(answer)}\n`, (error) => (error ? reject(cancelled()) : resolve()));
    });
    return untilAborted(written, this.gone.signal);
  }

  async consents(answer: Answer): Promise<boolean> {
    await this.tell({ ...answer, asksConsent: true });
    return String(await this.nextChunk()) === YES;
  }

  async upload(size: number): Promise<Buffer> {
    const body = Buffer.alloc(size);
    for (let filled = 0; filled < size;) filled += (await this.nextChunk()).copy(body, filled);
    return body;
  }

  end(answer: Answer): void {
    this.response.end(`${JSON.stringify(answer)}\n`);
    // What is left of the request is read and dropped, so that the connection can take the next one.
    void this.chunks.return?.().then(() => this.request.resume());
  }

  choiceIn({ provider, account, pin, readOnlyIds }: RequestMessage): AccountChoice {
    const onChosen = (chosen: Pin) => this.tell({ chosen });
    const onWarning = (warning: string) => this.tell({ warning });
    return { provider, account, pin, readOnlyIds, onChosen, onWarning };
  }

  listenerFor(message: ApiMessage): ApiListener {
    return {
      approve: (approve) => this.consents({ approve }),
      sent: async (sent) => {
        if (!sent || !isWrite(message)) return this.tell({ sent });
        if (!(await this.consents({ sent }))) throw cancelled();
      },
      note: (note) => this.tell({ note }),
      trace: (trace) => this.tell({ trace }),
      head: (head) => this.tell({ head }),
      body: ({ buffer, byteOffset, length }) =>
        this.tell({ body: Buffer.from(buffer, byteOffset, length).toString('base64') }),
    };
  }

  private async nextChunk(): Promise<Buffer> {
    const next = await this.chunks.next().catch(() => undefined);
    if (!next?.value) throw cancelled();
    return next.value;
  }
}
