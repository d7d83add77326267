// VS Code keeps an extension's consent by label, even after a sign-out. So a label that passes to another account
// passes that consent on, which only the user may decide.
import { digest } from '../base/crypto.ts';
import { Failure } from '../base/failure.ts';
import { foldCase, plainText, shorten, trimPasted } from '../base/text.ts';
import type { Vendor } from '../servers/vendor.ts';
import type { Vault } from '../store/vault.ts';
import type { Accounts } from './accounts.ts';
import type { SessionStore } from './session-store.ts';
import type { Account } from './session.ts';

const LABEL_LENGTH = 64;

function withNumber(name: string, count: number): string {
  return count > 1 ? `${name} ${count}` : name;
}

export function defaultLabel(vendor: Vendor, organization: string, name = ''): string {
  const shown = shorten(plainText(name), LABEL_LENGTH) || `${vendor.label} account`;
  return organization ? plainText(`${shown} (${organization})`) : shown;
}

/** A name that the user types is never changed silently, so one that would need a change is refused. */
export function checkLabel(name: string): void {
  const refuse = (why: string) => new Failure('input', why);
  if (name.length > LABEL_LENGTH) throw refuse(`Use at most ${LABEL_LENGTH} characters.`);
  if (name.startsWith('-')) throw refuse('A name cannot start with "-", which --account would take for a flag.');
  if (/[\]$]\(/.test(name))
    throw refuse('Put a space before the "(". VS Code would show this name as a link or an icon.');
  if (plainText(trimPasted(name)) !== name)
    throw refuse('This name has an invisible character, or two spaces in a row. Type it again.');
}

/** Who has had each label. A marker holds a hash of the label and its owner's id, and outlasts even Forget All. */
export class LabelMarks {
  constructor(
    private readonly providerId: string,
    private readonly vault: Vault,
  ) {}

  /** Runs `work` while no other window can give out a label. */
  withLock<T>(work: () => Promise<T>): Promise<T> {
    return this.vault.withLock(`${this.providerId}.labels`, work);
  }

  /** Versions before 0.4 marked a label as it was spelled, and not in lower case. */
  async lastOwner(label: string): Promise<string | undefined> {
    return (await this.owners(foldCase(label))).at(-1) ?? (await this.owners(label)).at(-1);
  }

  async add({ id, label }: Account): Promise<void> {
    const owners = await this.owners(foldCase(label));
    if (owners.at(-1) !== id) await this.vault.addMarker(this.markerName(foldCase(label), owners.length), id);
  }

  /** Which of "name", "name 2"… an earlier version gave an account, if any. */
  numberedLabelOf(id: string, name: string): string | undefined {
    const { markers } = this.vault;
    const labels = markers.values(`${this.providerId}.`).map((_, at) => withNumber(name, at + 1));
    return labels.find((label) => markers.get(this.markerName(label, 0)) === id);
  }

  private async owners(spelling: string): Promise<string[]> {
    const owners: string[] = [];
    for (;;) {
      const name = this.markerName(spelling, owners.length);
      await this.vault.markers.read(name);
      const owner = this.vault.markers.get(name);
      if (owner === undefined) return owners;
      owners.push(owner);
    }
  }

  private markerName(spelling: string, earlierOwners: number): string {
    return `${this.providerId}.label.${digest(spelling)}${earlierOwners ? `.${earlierOwners}` : ''}.mark`;
  }
}

/** Gives out labels. No two accounts have the same one, in any letter case. */
export class AccountLabels {
  constructor(
    private readonly accounts: Accounts,
    private readonly marks: LabelMarks,
    private readonly store: SessionStore,
  ) {
    // Version 0.1 wrote no marks.
    store.changed.on(() => void (store.loaded && this.markUnmarked().catch(() => undefined)));
  }

  /** The account's last label, or the first of "name", "name 2"… that no other account has had. */
  claim(id: string, name: string, isDefaultName = false): Promise<Account> {
    return this.marks.withLock(async () => {
      const known = this.accounts.get(id);
      if (known) return { id, label: known.label };
      const last = this.accounts.records().find((record) => record.id === id)?.label;
      if (last && (await this.ownerOf(last)) === id) return { id, label: last };
      // Version 0.1 kept no labels, so each session that it ended may have had a default one.
      let toSkip = isDefaultName ? this.store.emptyTombstones : 0;
      for (let count = 1; ; count++) {
        const label = withNumber(name, count);
        const owner = await this.ownerOf(label);
        const isFree = owner === undefined && toSkip === 0;
        if (isFree || owner === id) return this.marks.add({ id, label }).then(() => ({ id, label }));
        if (owner === undefined) toSkip--;
      }
    });
  }

  /**
   * Gives an account the label that the user typed. Throws if another account has it. Resolves false if another one
   * once had it, unless the user has agreed to that.
   */
  give(account: Account, hasAgreed = false): Promise<boolean> {
    return this.marks.withLock(async () => {
      const { id, label } = account;
      const holder = this.holderOf(label);
      if (holder && holder !== id) throw new Failure('input', 'Another account has that name. Choose a new one.');
      const owner = await this.ownerOf(label);
      if (owner !== undefined && owner !== id && !hasAgreed) return false;
      await this.marks.add(account);
      const known = this.accounts.get(id);
      if (known && known.label !== label) await this.accounts.relabel(id, label);
      return true;
    });
  }

  private holderOf(label: string): string | undefined {
    const accounts = this.accounts.all();
    // Before 0.4, two labels could differ by their letter case alone.
    const exact = accounts.find((account) => account.label === label);
    return (exact ?? accounts.find((account) => foldCase(account.label) === foldCase(label)))?.id;
  }

  private async ownerOf(label: string): Promise<string | undefined> {
    return this.holderOf(label) ?? (await this.marks.lastOwner(label));
  }

  private async markUnmarked(): Promise<void> {
    for (const account of this.accounts.all()) {
      if ((await this.marks.lastOwner(account.label)) === undefined) await this.marks.add(account);
    }
  }
}
