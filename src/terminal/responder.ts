import type { Socket } from 'node:net';
import { cancelled } from '../base/failure.ts';
import type { Network } from '../http/request.ts';
import type { ApiRequest } from '../api/request.ts';
import { Channel } from '../ipc/channel.ts';
import type { Answer, Request } from '../ipc/messages.ts';
import { type Access, commandErrorFor } from './access.ts';
import { answerApi } from '../api/reply.ts';
import { answerStatus, type Workspace } from './answers/status.ts';
import { answerToken } from './answers/token.ts';
import { isRequest } from '../ipc/validation.ts';

const REQUEST_MS = 2_000;
const BODY_MS = 30_000;

/** Answers each connection of the `applixure` command. A request that is too large, malformed or slow is dropped. */
export class Responder {
  private readonly answering = new Set<Promise<unknown>>();

  constructor(
    private readonly access: Access,
    private readonly workspace: () => Workspace,
    private readonly network: Network,
  ) {}

  serve(connection: Socket): void {
    const done: Promise<unknown> = this.converse(new Channel(connection)).finally(() => {
      connection.end(() => connection.destroy());
      this.answering.delete(done);
    });
    this.answering.add(done);
  }

  /** Resolves when no request is being answered. */
  async settled(): Promise<void> {
    await Promise.all(this.answering);
  }

  private async converse(channel: Channel): Promise<void> {
    const request = await this.inTime(REQUEST_MS, channel, channel.receive());
    if (isRequest(request)) await channel.send(await this.answer(request, channel).catch(commandErrorFor));
  }

  private async answer(request: Request, channel: Channel): Promise<Answer> {
    const { access, network } = this;
    if (request.command === 'api') return this.relay(request, channel);
    if (request.command === 'status') return answerStatus(request, access, this.workspace(), network.clock);
    return answerToken(request, access, network.clock);
  }

  private async relay(request: ApiRequest, channel: Channel): Promise<Answer> {
    const gone = new AbortController();
    channel.socket.once('close', () => gone.abort());
    const body = await this.inTime(BODY_MS, channel, channel.receiveBytes(request.bodyBytes));
    if (!body) throw cancelled();
    const tell = async (answer: Answer, bytes?: Uint8Array) => {
      if (!(await channel.send(answer, bytes))) throw cancelled();
    };
    return answerApi(request, body, { tell, gone: gone.signal }, this.access, this.network);
  }

  private inTime<T>(ms: number, channel: Channel, reading: Promise<T>): Promise<T> {
    return reading.finally(this.network.clock.after(ms, () => channel.socket.destroy()));
  }
}
