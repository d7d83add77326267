// What a command acts on: named by its argument, or asked for only where that leaves it ambiguous.
import { Failure } from '../../base/failure.ts';
import { isRecord, plainText } from '../../base/text.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { pick } from '../ui/prompts.ts';

export interface Selectable {
  config: ServerConfig;
  sessions: Sessions;
}

interface Row<P> {
  provider: P;
  session: Session;
}

async function listRows<P extends Selectable>(providers: readonly P[]): Promise<Row<P>[]> {
  const rows = providers.map(async (provider) =>
    (await provider.sessions.list()).map((session) => ({ provider, session })),
  );
  return (await Promise.all(rows)).flat();
}

export class Selection<P extends Selectable> {
  private constructor(
    private readonly providers: readonly P[],
    /** The provider, once it is named or picked. */
    public provider?: P,
    /** The session that the argument names. */
    readonly session?: Session,
  ) {}

  /** Throws for an id that does not exist. It is not repeated: a caller could have passed a token by mistake. */
  static async from<P extends Selectable>(providers: readonly P[], argument: unknown): Promise<Selection<P>> {
    const { providerId, sessionId } = isRecord(argument) ? argument : {};
    const provider = providers.find(({ config }) => config.vendor.id === providerId);
    if (providerId !== undefined && !provider) {
      throw new Failure(
        'input',
        `There is no such providerId. Use one of: ${providers.map(({ config }) => config.vendor.id).join(', ')}.`,
      );
    }
    if (sessionId === undefined) return new Selection(providers, provider);
    const row = (await listRows(provider ? [provider] : providers)).find(({ session }) => session.id === sessionId);
    if (!row)
      throw new Failure('input', 'There is no session with that sessionId: it may have ended. Call getSession again.');
    return new Selection(providers, row.provider, row.session);
  }

  /** The named provider, or all. */
  get candidates(): readonly P[] {
    return this.provider ? [this.provider] : this.providers;
  }

  /** Among the providers in use that `fit`. With none, the first provider, whose flow says what is missing. */
  async pickProvider(title: string, fit: (config: ServerConfig) => boolean = () => true): Promise<P> {
    const items = this.providers
      .filter((each) => each.config.inUse && fit(each.config))
      .map((provider) => ({ label: provider.config.vendor.label, provider }));
    if (!this.provider) {
      const chosen = items.length > 1 ? await pick({ title }, 'Which server?', items) : items[0];
      this.provider = chosen?.provider ?? this.providers[0];
    }
    return this.provider as P;
  }

  async pickRow(title: string, per: 'session' | 'account'): Promise<Row<P>> {
    if (this.provider && this.session) return { provider: this.provider, session: this.session };
    const rows = await listRows(this.candidates);
    const distinct = new Map(rows.map((row) => [per === 'account' ? row.session.account.id : row.session.id, row]));
    const items = [...distinct.values()].map((row) => ({
      label: row.session.account.label,
      description: row.provider.config.server.name,
      detail: per === 'session' ? plainText(row.session.granted.join(' ')) : undefined,
      row,
    }));
    if (!items[0]) throw new Failure('input', 'No account is signed in. Run "Sign in to Applixure" first.');
    const { row } = items.length > 1 ? await pick({ title }, 'Which account?', items) : items[0];
    this.provider = row.provider;
    return row;
  }
}
