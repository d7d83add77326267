import { digest } from '../base/crypto.ts';
import { Failure } from '../base/failure.ts';
import { foldCase } from '../base/text.ts';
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
        const owner = await this.owner(label);
        if (owner === id) return { id, label };
        if (owner !== undefined) continue;
        if (toSkip > 0) {
          toSkip--;
          continue;
        }
        await this.record({ id, label });
        return { id, label };
      }
    });
  }

  /** Throws if another account has, or ever had, that label. */
  rename(id: string, label: string, now: number): Promise<void> {
    return this.vault.withLock(`${this.providerId}.labels`, async () => {
      const owner = await this.owner(label);
      if (owner !== undefined && owner !== id) {
        throw new Failure('input', 'Another account has that name, or once had it. Choose a new one.');
      }
      await this.record({ id, label });
      const own = this.store.all().filter(({ account }) => account.id === id && account.label !== label);
      for (const session of own) await this.store.update(session.id, { account: { id, label }, renamedAt: now });
    });
  }

  /** Which of "name", "name 2"… an account was given, if any. */
  numbered(name: string, id: string): string | undefined {
    const { markers } = this.vault;
    const given = markers.values(`${this.providerId}.label.`).length + this.store.emptyTombstones;
    const labels = Array.from({ length: given }, (_, at) => withNumber(name, at + 1));
    return labels.find((label) => markers.get(this.markerName(label)) === id);
  }

  /** Older versions wrote fewer markers, so the labels of their accounts get theirs here. */
  private recordStoredAccounts(): void {
    if (!this.store.loaded) return;
    for (const account of distinctAccounts(this.store.all())) this.record(account).catch(() => undefined);
  }

  /** Under its own spelling, which older versions look for, and in lower case, as --account ignores the case. */
  private async record({ id, label }: Account): Promise<void> {
    for (const spelling of new Set([label, foldCase(label)])) {
      const owner = await this.markedOwner(spelling);
      if (owner === undefined) await this.vault.addMarker(this.markerName(spelling), id);
    }
  }

  private async owner(label: string): Promise<string | undefined> {
    const accounts = distinctAccounts(this.store.all());
    const holder =
      accounts.find((account) => account.label === label) ??
      accounts.find((account) => foldCase(account.label) === foldCase(label));
    return holder?.id ?? (await this.markedOwner(label)) ?? (await this.markedOwner(foldCase(label)));
  }

  private async markedOwner(spelling: string): Promise<string | undefined> {
    await this.vault.markers.read(this.markerName(spelling));
    return this.vault.markers.get(this.markerName(spelling));
  }

  private markerName(label: string): string {
    return `${this.providerId}.label.${digest(label)}.mark`;
  }
}
