// Tracks which server the guided setup changes or adds, and that server's URL.
import { withNumber } from '../../core/accounts/labels.ts';
import { Failure } from '../../core/base/failure.ts';
import { asText, foldCase, isRecord, plainText } from '../../core/base/text.ts';
import { baseUrl, showsHost } from '../../core/servers/url.ts';
import type { Server, SettingValues } from '../../core/servers/server.ts';
import { required, type Frame, type Step } from '../ui/editor.ts';
import type { Uses } from '../ui/ui.ts';

/** Refers to an entry in `servers`, or to the default server if it has no name. */
export interface ServerRef {
  entryName?: string;
}

export class SetupTarget {
  /** The URL as the user typed it. If it is undefined, the server keeps its current URL. */
  address?: string;
  private chosen: ServerRef | 'new' | undefined;
  /** The user's answer to whether a second URL is added or replaces the first. */
  private addsAnswer?: boolean;
  private newName?: string;

  /** If `given` is set, the user started the setup to correct that server. */
  constructor(
    private readonly dependencies: Uses<'config' | 'store' | 'accounts' | 'editor'>,
    readonly given: ServerRef | undefined,
    private readonly onAddressTyped: () => void,
  ) {
    this.chosen = given;
  }

  /** Returns the server that the setup started with, if its settings are valid. */
  get before(): Server | undefined {
    const { chosen = {} } = this;
    return chosen === 'new'
      ? undefined
      : this.dependencies.config.all.find(({ entryName }) => entryName === chosen.entryName);
  }

  get url(): string | undefined {
    return this.address ?? this.before?.url;
  }

  /**
   * Returns the entry in which the answers are saved. If the settings already have a server with this URL, it is that
   * server's entry.
   */
  get entryName(): string | undefined {
    const { chosen = {} } = this;
    if (this.known) return this.known.entryName;
    return chosen === 'new' || this.isNew ? (this.newName ?? '') : chosen.entryName;
  }

  /** Returns the target server's current settings. */
  get written(): SettingValues {
    return this.isNew ? {} : this.dependencies.config.valuesOf(this.entryName);
  }

  /** Returns the server in the settings that has the typed URL. */
  get known(): Server | undefined {
    if (this.chosen === 'new') return undefined;
    return [this.before, ...this.dependencies.config.all].find((server) => server && server.url === this.url);
  }

  steps(keepsAddress = false): Step[] {
    const steps: Step[] = [];
    if (!this.given && this.dependencies.config.entryNames.length) steps.push((frame) => this.askWhich(frame));
    if (!keepsAddress || this.address !== undefined) steps.push((frame) => this.askAddress(frame));
    if (this.isSecondAddress) steps.push((frame) => this.askToAdd(frame));
    if (this.isNew) steps.push((frame) => this.askName(frame));
    return steps;
  }

  /**
   * Throws if the old server's token endpoint would receive the new server's secrets. That can happen because the setup
   * never removes a setting.
   */
  requireOwnEndpoints(): void {
    const { before, url, written } = this;
    if (!before || !url || this.known || !isRecord(written.endpoints)) return;
    const isElsewhere = (address: unknown) =>
      URL.canParse(String(address)) && new URL(String(address)).hostname !== new URL(url).hostname;
    if (!Object.values(written.endpoints).some(isElsewhere)) return;
    const fix = 'Correct or remove it, and run the setup again. Or add the new URL as an additional server.';
    throw new Failure(
      'settings',
      `${before.section}.endpoints names a host of ${before.name}, which would get the new server's secrets.`,
      fix,
    );
  }

  /**
   * True if the URL is added as another server. The default is to replace a server that never had an account, because
   * it is probably being corrected.
   */
  private get adds(): boolean {
    const {
      accounts = {},
      lastLabels = {},
      signedOutPersonId,
    } = this.dependencies.store.state.servers[this.before?.id ?? ''] ?? {};
    const hasHadAccount = !!signedOutPersonId || Object.keys({ ...accounts, ...lastLabels }).length > 0;
    return this.addsAnswer ?? hasHadAccount;
  }

  private get isNew(): boolean {
    return this.chosen === 'new' || (this.isSecondAddress && this.adds);
  }

  /**
   * True if the URL may be for a second server, so that the user must be asked. A URL that only corrects a mistake
   * needs no question.
   */
  private get isSecondAddress(): boolean {
    const { before } = this;
    if (!before || this.known) return false;
    const hasAccounts = this.dependencies.accounts.all().some(({ serverId }) => serverId === before.id);
    const isSetUp = !!(before.settings.serverUrl ?? before.settings.clientId);
    const isCorrection = !!this.given || before.entryName !== undefined;
    return hasAccounts || (isSetUp && !isCorrection);
  }

  private async askWhich(frame: Frame): Promise<void> {
    const { config, editor } = this.dependencies;
    const rowFor = (entryName?: string) => {
      const label = plainText(entryName ?? 'The default server');
      const url = config.all.find((server) => server.entryName === entryName)?.url;
      return { label, description: url && !showsHost(label, url) ? url : undefined, chosen: { entryName } };
    };
    const rows = [
      rowFor(),
      ...config.entryNames.map(rowFor),
      { label: '$(add) Add a server…', chosen: 'new' as const },
    ];
    const selected = rows.find(({ chosen }) => JSON.stringify(chosen) === JSON.stringify(this.chosen));
    const row = await editor.pick(frame, { placeholder: 'Which server?', rows, selected });
    if (row !== selected) {
      this.address = undefined;
      this.onAddressTyped();
    }
    this.chosen = row.chosen;
  }

  private async askAddress(frame: Frame): Promise<void> {
    const { config, editor } = this.dependencies;
    const { vendor } = config;
    const { chosen = {} } = this;
    const proposed = chosen === 'new' ? '' : (asText(config.valuesOf(chosen.entryName).serverUrl) ?? this.before?.url);
    this.address = await editor.ask(frame, {
      prompt: `The URL of the ${vendor.label} server.`,
      placeholder: vendor.exampleServerUrl,
      value: this.address ?? proposed,
      typed: (text) => {
        this.address = text;
        this.onAddressTyped();
      },
      parse: (typed) => baseUrl(typed, vendor, 'This'),
    });
  }

  private async askToAdd(frame: Frame): Promise<void> {
    const name = this.before?.name;
    const rows = [
      {
        adds: true,
        label: '$(add) Add it as an additional server',
        detail: `${name} stays as it is, and both can be used at once.`,
      },
      {
        adds: false,
        label: `$(replace) Replace ${name}`,
        detail: 'Its accounts get no token until it is back in the settings. Its other settings are kept.',
      },
    ];
    const selected = rows.find(({ adds }) => adds === this.adds);
    this.addsAnswer = (
      await this.dependencies.editor.pick(frame, {
        placeholder: 'This URL differs from the current server',
        rows,
        selected,
      })
    ).adds;
  }

  private async askName(frame: Frame): Promise<void> {
    const { config, editor } = this.dependencies;
    const isTaken = (name: string) => config.entryNames.some((each) => foldCase(each) === foldCase(name));
    const { host } = new URL(this.url ?? '');
    let count = 1;
    while (isTaken(withNumber(host, count))) count++;
    this.newName = await editor.ask(frame, {
      prompt: 'A name for this server, such as Test.',
      value: this.newName ?? withNumber(host, count),
      parse(text) {
        const name = required('name')(text);
        if (isTaken(name)) throw new Failure('input', 'Another server has that name.', 'Choose a new one.');
        return name;
      },
    });
  }
}
