// Determines what a command acts on. The command's argument names it, and the user is asked only if that is ambiguous.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { Session } from '../../core/accounts/session.ts';
import { cancelled, Failure } from '../../core/base/failure.ts';
import { isRecord, plainText } from '../../core/base/text.ts';
import { showsHost } from '../../core/servers/url.ts';
import type { Server } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import { joinFacts, type Row } from '../ui/editor.ts';
import type { Ui, Uses } from '../ui/ui.ts';
import { providerToOffer } from './status.ts';

/**
 * Prefers accounts whose server is in the settings. The others are offered only if nothing else is left, and Manage
 * Accounts always lists them.
 */
function preferInUse<T extends { account: KnownAccount }>(rows: T[]): T[] {
  const inUse = rows.filter(({ account }) => account.server);
  return inUse.length ? inUse : rows;
}

export interface ServerChoice<P> {
  provider: P;
  /** The server's name in `servers`, or undefined for the default server. */
  entryName?: string;
}

export class Selection<P extends Uses<'config' | 'accounts' | 'sessions'>> {
  /** The provider, after it has been named or picked. */
  provider?: P;
  /** The account that the argument names, either directly or through one of its sessions. */
  account?: KnownAccount;
  session?: Session;
  /** A name in `servers`, or an empty string for the default server. */
  serverName?: string;

  private constructor(
    private readonly providers: readonly P[],
    private readonly ui: Ui,
  ) {}

  /**
   * Parses a command's argument, and throws for an unknown id. The error does not repeat the id, because a caller could
   * have passed a token by mistake.
   */
  static async from<P extends Uses<'config' | 'accounts' | 'sessions'>>(
    providers: readonly P[],
    ui: Ui,
    argument: unknown,
  ): Promise<Selection<P>> {
    const { providerId, sessionId, accountId, server } = isRecord(argument) ? argument : {};
    const selection = new Selection(providers, ui);
    selection.provider = providers.find(({ config }) => config.vendor.id === providerId);
    if (providerId !== undefined && !selection.provider) {
      const ids = providers.map(({ config }) => config.vendor.id).join(', ');
      throw new Failure('input', 'There is no such providerId.', `Use one of: ${ids}.`);
    }
    if (server !== undefined) {
      const hasIt = ({ config }: P) => server === '' || config.entryNames.some((name) => name === server);
      if (!selection.candidates.some(hasIt))
        throw new Failure('input', 'There is no such server.', 'Use a name from the setting "servers".');
      selection.serverName = server as string;
    }
    if (sessionId !== undefined) {
      const row = (await selection.sessionRows()).find(({ session }) => session.id === sessionId);
      if (!row)
        throw new Failure(
          'input',
          'There is no session with that sessionId: it may have ended.',
          'Call getSession again.',
        );
      return Object.assign(selection, { provider: row.provider, account: row.account, session: row.session });
    }
    if (accountId === undefined) return selection;
    const row = (await selection.accountRows()).find(({ account }) => account.id === accountId);
    if (!row) throw new Failure('input', 'There is no account with that accountId: it may have been signed out.');
    return Object.assign(selection, { provider: row.provider, account: row.account });
  }

  /** Returns the named provider, or all providers if none is named. */
  get candidates(): readonly P[] {
    return this.provider ? [this.provider] : this.providers;
  }

  /**
   * Returns the named account's server, or lets the user pick among the servers that `fit`. If none fits, it returns
   * the default server, whose flow explains what is missing.
   */
  async pickServer(
    title: string,
    fit: (vendor: Vendor, server?: Server) => boolean = () => true,
  ): Promise<ServerChoice<P>> {
    const { account, provider, serverName } = this;
    if (account && provider) return { provider, entryName: provider.accounts.serverOf(account).entryName };
    const rows = this.candidates.flatMap((each) => {
      const { vendor, all, hasDefault, entryNames } = each.config;
      const names = [...(hasDefault ? [undefined] : []), ...entryNames];
      return names.flatMap((entryName) => {
        const server = all.find((one) => one.entryName === entryName);
        const isWanted = serverName === undefined ? fit(vendor, server) : serverName === (entryName ?? '');
        const label = plainText(`${vendor.label} ${entryName ?? ''}`);
        const description = server && !showsHost(label, server.url) ? server.url : undefined;
        return isWanted ? { label, description, provider: each, entryName } : [];
      });
    });
    const chosen = (await this.ui.pickIfSeveral(title, 'Which server?', rows)) ?? {
      provider: this.candidates[0] as P,
      entryName: serverName || undefined,
    };
    this.provider = chosen.provider;
    return chosen;
  }

  /** Returns true unless the argument names a different server. */
  includes({ entryName = '' }: Server): boolean {
    return this.serverName === undefined || this.serverName === entryName;
  }

  async pickAccount(
    title: string,
    detailOf?: (account: KnownAccount) => string | undefined,
  ): Promise<{ provider: P; account: KnownAccount }> {
    const rows = await this.accountRows();
    return this.pickRow(
      title,
      rows.map((row) => ({ ...row, detail: joinFacts(detailOf?.(row.account), row.detail) })),
    );
  }

  async pickSession(title: string): Promise<{ provider: P; account: KnownAccount; session: Session }> {
    const rows = await this.sessionRows();
    return this.pickRow(
      title,
      rows.filter(({ session }) => !this.session || session.id === this.session.id),
    );
  }

  private async pickRow<T extends Row & { provider: P; account: KnownAccount }>(title: string, rows: T[]): Promise<T> {
    const row = await this.ui.pickIfSeveral(title, 'Which account?', preferInUse(rows));
    if (!row) {
      const providerId = (this.provider ?? providerToOffer(this.providers))?.config.vendor.id;
      const signIn = { 'Sign In': this.ui.command('applixure.signIn', { providerId }) };
      this.ui.notify('info', 'No account is signed in. Sign in first.', signIn);
      throw cancelled();
    }
    this.provider = row.provider;
    return row;
  }

  private async accountRows() {
    await Promise.all(this.candidates.map(({ sessions }) => sessions.list()));
    return this.candidates.flatMap((provider) => {
      const named = provider.accounts.all().filter(({ id }) => !this.account || id === this.account.id);
      return named.map((account) => {
        // A long name would push a description out of sight, so the server is on the second line.
        const detail = provider.accounts.serverNameOf(account);
        return {
          label: account.label,
          description: account.hasEnded ? 'Session ended' : '',
          detail,
          provider,
          account,
        };
      });
    });
  }

  private async sessionRows() {
    return (await this.accountRows()).flatMap((row) => {
      const own = row.provider.sessions.all.filter(({ account }) => account.id === row.account.id);
      return own.map((session) => ({
        ...row,
        detail: joinFacts(row.detail, plainText(session.granted.join(' '))),
        session,
      }));
    });
  }
}
