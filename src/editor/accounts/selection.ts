// What a command acts on: named by its argument, or asked for only where that leaves it ambiguous.
import { Failure } from '../../base/failure.ts';
import { isRecord, plainText } from '../../base/text.ts';
import type { Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { pick } from '../ui/prompts.ts';

export interface Row {
  sessions: Sessions;
  session: Session;
}

export async function listRows(all: readonly Sessions[]): Promise<Row[]> {
  const lists = await Promise.all(
    all.map(async (sessions) => (await sessions.list()).map((session) => ({ sessions, session }))),
  );
  return lists.flat();
}

export class Selection {
  private constructor(
    private readonly all: readonly Sessions[],
    /** The provider, once it is named or picked. */
    public sessions?: Sessions,
    /** The session that the argument names. */
    readonly named?: Session,
  ) {}

  /** Throws for an id that does not exist. It is not repeated: a caller could have passed a token by mistake. */
  static async from(all: readonly Sessions[], argument: unknown): Promise<Selection> {
    const { providerId, sessionId } = isRecord(argument) ? argument : {};
    const sessions = all.find(({ vendor }) => vendor.id === providerId);
    if (providerId !== undefined && !sessions) {
      throw new Failure(
        'input',
        `There is no such providerId. Use one of: ${all.map(({ vendor }) => vendor.id).join(', ')}.`,
      );
    }
    if (sessionId === undefined) return new Selection(all, sessions);
    const row = (await listRows(sessions ? [sessions] : all)).find(({ session }) => session.id === sessionId);
    if (!row)
      throw new Failure('input', 'There is no session with that sessionId: it may have ended. Call getSession again.');
    return new Selection(all, row.sessions, row.session);
  }

  /** Among the providers in use that `fit`. With none, the first provider, whose flow says what is missing. */
  async provider(title: string, fit: (sessions: Sessions) => boolean = () => true): Promise<Sessions> {
    const items = this.all
      .filter((each) => each.inUse && fit(each))
      .map((sessions) => ({ label: sessions.vendor.label, sessions }));
    this.sessions ??=
      items.length > 1 ? (await pick({ title }, 'Which server?', items)).sessions : (items[0]?.sessions ?? this.all[0]);
    return this.sessions as Sessions;
  }

  async row(title: string, per: 'session' | 'account'): Promise<Row> {
    if (this.sessions && this.named) return { sessions: this.sessions, session: this.named };
    const rows = await listRows(this.sessions ? [this.sessions] : this.all);
    const distinct = new Map(rows.map((row) => [per === 'account' ? row.session.account.id : row.session.id, row]));
    const items = [...distinct.values()].map((row) => ({
      label: row.session.account.label,
      description: row.sessions.server.name,
      detail: per === 'session' ? plainText(row.session.granted.join(' ')) : undefined,
      row,
    }));
    if (!items[0]) throw new Failure('input', 'No account is signed in. Run "Sign in to Applixure" first.');
    const { row } = items.length > 1 ? await pick({ title }, 'Which account?', items) : items[0];
    this.sessions = row.sessions;
    return row;
  }
}
