import { digest } from '../base/crypto.ts';
import type { Vault } from '../storage/vault.ts';
import { type Account, distinctAccounts } from '../sessions/session.ts';
import type { SessionStore } from '../sessions/session-store.ts';

export const LABEL_LENGTH = 64;

function withNumber(name: string, count: number): string {
  return count > 1 ? `${name} ${count}` : name;
}

/**
 * Gives each label to one account, for good. VS Code keeps an extension's consent by label, even after a sign-out,
 * so a label that passed to another person would pass that consent on. A marker holds a hash of each label, and its owner.
 */
export class AccountLabels {
  constructor(
    private readonly providerId: string,
    private readonly vault: Vault,
    private readonly store: SessionStore,
  ) {
    store.changed.on(() => this.recordStoredAccounts());
  }

  /** The account's existing label, or the first of "name", "name 2"… that nobody else has had. */
  claim(id: string, name: string, isDefaultName = false): Promise<Account> {
    return this.vault.withLock(`${this.providerId}.labels`, async () => {
      const accounts = this.store.all().map(({ account }) => account);
      const existing = accounts.find((account) => account.id === id);
      if (existing) return existing;
      // The first release kept no labels, so each session that it ended may have had a default one.
      let toSkip = isDefaultName ? this.store.emptyTombstones : 0;
      for (let count = 1; ; count++) {
        const label = withNumber(name, count);
        const owner = accounts.find((account) => account.label === label)?.id ?? (await this.owner(label));
        if (owner === id) return { id, label };
        if (owner !== undefined) continue;
        if (toSkip > 0) {
          toSkip--;
          continue;
        }
        await this.vault.addMarker(this.markerName(label), id);
        return { id, label };
      }
    });
  }

  /** Which of "name", "name 2"… an account was given, if any. */
  numbered(name: string, id: string): string | undefined {
    const { markers } = this.vault;
    const given = markers.values(`${this.providerId}.label.`).length + this.store.emptyTombstones;
    const labels = Array.from({ length: given }, (_, at) => withNumber(name, at + 1));
    return labels.find((label) => markers.get(this.markerName(label)) === id);
  }

  /** Version 0.1 wrote no markers, so the labels of its accounts get theirs here. */
  private recordStoredAccounts(): void {
    if (!this.store.loaded) return;
    for (const { id, label } of distinctAccounts(this.store.all())) {
      const record = async () => {
        const owner = await this.owner(label);
        if (owner === undefined) await this.vault.addMarker(this.markerName(label), id);
      };
      record().catch(() => undefined);
    }
  }

  private async owner(label: string): Promise<string | undefined> {
    await this.vault.markers.read(this.markerName(label));
    return this.vault.markers.get(this.markerName(label));
  }

  private markerName(label: string): string {
    return `${this.providerId}.label.${digest(label)}.mark`;
  }
}
