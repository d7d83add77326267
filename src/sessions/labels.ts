import { digest } from '../base/crypto.ts';
import type { Vault } from '../storage/vault.ts';
import type { Account } from './session.ts';
import type { SessionStore } from './session-store.ts';

/**
 * Gives each label to one account, for good. VS Code keeps an extension's consent by label, even after a sign-out,
 * so a label that passed to another person would pass that consent on. A mark holds a hash of each label, and its owner.
 */
export class AccountLabels {
  private readonly seen = new Set<string>();

  constructor(
    private readonly providerId: string,
    private readonly vault: Vault,
    private readonly store: SessionStore,
  ) {
    store.changed.on(() => this.markStoredAccounts());
  }

  /** The account's existing label, or the first of "name", "name 2"… that nobody else has had. */
  claim(id: string, name: string, isDefaultName = false): Promise<Account> {
    return this.vault.withLock(`${this.providerId}.labels`, async () => {
      const accounts = this.store.all().map(({ account }) => account);
      const existing = accounts.find((account) => account.id === id);
      if (existing) return existing;
      // The first release kept no labels, so each session that it ended may have had a default one.
      let toSkip = isDefaultName ? this.store.unrecordedDepartures : 0;
      for (let count = 1; ; count++) {
        const label = count > 1 ? `${name} ${count}` : name;
        const owner = accounts.find((account) => account.label === label)?.id ?? (await this.owner(label));
        if (owner === id) return { id, label };
        if (owner !== undefined || toSkip-- > 0) continue;
        await this.vault.mark(this.markName(label), id);
        return { id, label };
      }
    });
  }

  /** For accounts that the first release made. */
  private markStoredAccounts(): void {
    if (!this.store.loaded) return;
    for (const { id, label } of this.store.all().map(({ account }) => account)) {
      if (this.seen.has(id)) continue;
      this.seen.add(id);
      const mark = async () => (await this.owner(label)) ?? this.vault.mark(this.markName(label), id);
      mark().catch(() => this.seen.delete(id));
    }
  }

  private async owner(label: string): Promise<string | undefined> {
    await this.vault.marks.read(this.markName(label));
    return this.vault.marks.get(this.markName(label));
  }

  private markName(label: string): string {
    return `${this.providerId}.label.${digest(label)}.mark`;
  }
}
