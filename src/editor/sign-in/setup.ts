import { asText, trimPasted } from '../../base/text.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import { baseUrl } from '../../servers/address.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import { serverFrom, type SettingValues } from '../../servers/server.ts';
import type { Vendor } from '../../servers/vendor.ts';
import type { ServerRecords } from '../../sessions/server-records.ts';
import { redirectFor } from '../../sign-in/redirect.ts';
import {
  knownServerAt,
  proposedRedirectUri,
  settingsFrom,
  type SetupAnswers,
  startingSettings,
} from '../../sign-in/setup-answers.ts';
import { ask, type Frame, pickScopes, type Question, required, type Step } from '../ui/prompts.ts';
import { host, saveSettings } from '../ui/settings.ts';
import { askClientSecret, askMethod, type Key, keySteps, type SignInMethod } from './questions.ts';
import type { Repairs } from './repairs.ts';

type TextSetting = 'serverUrl' | 'redirectUri' | 'clientId' | 'organization';

/** Answers that are not settings yet. Nothing is saved before the last step: a half-changed server would hide sessions. */
interface Draft extends SetupAnswers {
  method?: SignInMethod;
  /** Undefined keeps the stored one, and empty removes it. */
  clientSecret?: string;
  key: Key;
}

/** What is already decided, and so not asked. */
export interface SetupOptions {
  method?: SignInMethod;
  /** The address in the settings stays. */
  keepsAddress?: boolean;
  /** A consumer named the scopes. */
  hasScopes?: boolean;
}

/** Fills the masked box in place of a stored secret, so that Enter keeps it and clearing the box removes it. */
const STORED_SECRET = '•'.repeat(12);

const emptyDraft = (): Draft => ({ key: { id: '', secret: '' } });

/** One provider's guided set-up. It remembers its answers until it is finished, so that Escape loses none. */
export class Setup {
  readonly vendor: Vendor;
  private draft = emptyDraft();
  /** The settings have changed since the draft was begun. */
  private outdated = false;

  constructor(
    private readonly config: ServerConfig,
    private readonly servers: ServerRecords,
    private readonly repairs: Repairs,
  ) {
    this.vendor = config.vendor;
    config.changed.on(() => (this.outdated = true));
  }

  /** Drops the answers, which can hold a secret. */
  forget(): void {
    this.draft = emptyDraft();
  }

  begin(keyId?: string): void {
    if (this.outdated) this.draft = emptyDraft();
    if (keyId) this.draft.key.id = keyId;
    this.outdated = false;
  }

  steps(options: SetupOptions): Step[] {
    const { vendor, draft } = this;
    const steps: Step[] = [];
    if (!options.keepsAddress || draft.serverUrl !== undefined) steps.push((frame) => this.askAddress(frame));
    if (!options.method && vendor.apiKeyHelp) {
      steps.push(async (frame) => (draft.method = await askMethod(frame, vendor, false, draft.method)));
    }
    const usesKey = (options.method ?? draft.method) === 'key';
    steps.push(...(usesKey ? keySteps(vendor, draft.key) : this.browserSteps()));
    if (!options.hasScopes) steps.push((frame) => this.askScopes(frame));
    return steps;
  }

  /** Saves the settings, and gives what the sign-in needs: a key, or none for the browser. */
  async save(options: SetupOptions): Promise<Key | undefined> {
    const { config, draft } = this;
    const usesKey = (options.method ?? draft.method) === 'key';
    const settings = this.settingsFrom({
      ...(usesKey ? { serverUrl: draft.serverUrl } : draft),
      scopes: options.hasScopes ? undefined : draft.scopes,
    });
    if (config.current && config.current.url !== this.url) await this.servers.keepAddedApis(config.current);
    // If saving fails, the answers are kept for the next try.
    await saveSettings(config, settings).finally(() => (this.outdated = false));
    if (!usesKey && draft.clientSecret !== undefined) {
      await this.repairs.storeClientSecret(config.server, draft.clientSecret);
    }
    this.draft = emptyDraft();
    return usesKey ? draft.key : undefined;
  }

  /** The server that is being set up. */
  private get url(): string {
    return this.draft.serverUrl ?? this.config.server.url;
  }

  private settingsFrom(answers: SetupAnswers): SettingValues {
    return settingsFrom(startingSettings(this.url, this.config, this.servers), answers, this.vendor, host());
  }

  /** What that server had for a setting, or else what the settings say now. */
  private saved(name: string): unknown {
    return startingSettings(this.url, this.config, this.servers)[name] ?? this.config.settings(name);
  }

  private async askText(frame: Frame, name: TextSetting, proposed: string, question: Question<string>): Promise<void> {
    const { draft } = this;
    const typed = (edited: string) => {
      draft[name] = edited;
      // A secret typed for one server or client must not go to another unseen.
      if (name === 'serverUrl' || name === 'clientId') {
        draft.clientSecret = undefined;
        draft.key.secret = '';
      }
    };
    draft[name] = await ask(frame, { ...question, value: draft[name] ?? proposed, typed });
  }

  private askAddress(frame: Frame): Promise<void> {
    const { vendor, config } = this;
    return this.askText(frame, 'serverUrl', asText(config.settings('serverUrl')) ?? vendor.defaultServerUrl ?? '', {
      prompt: `The address of the ${vendor.label} server.`,
      placeholder: vendor.exampleServerUrl,
      parse: (typed) => baseUrl(typed, vendor, 'This'),
    });
  }

  private browserSteps(): Step[] {
    const { vendor, config } = this;
    const redirect: Step = (frame) => {
      const proposed = proposedRedirectUri(vendor, knownServerAt(this.url, config, this.servers), host());
      const own = startingSettings(this.url, config, this.servers).redirectUri;
      return this.askText(frame, 'redirectUri', asText(own) ?? proposed, {
        prompt: 'Redirect URI. The client must be registered with exactly this: copy it with the button above.',
        copyable: true,
        parse: (typed) => redirectFor({ redirectUri: trimPasted(typed), section: vendor.section }, host()).uri,
      });
    };
    const clientId: Step = (frame) =>
      this.askText(frame, 'clientId', asText(this.saved('clientId')) ?? '', {
        prompt: `${vendor.clientIdName}. ${vendor.registrationHelp}`,
        placeholder: vendor.clientIdName,
        parse: required(vendor.clientIdName),
      });
    const organization: Step = (frame) =>
      this.askText(frame, 'organization', asText(this.saved('organization')) ?? '', {
        prompt: 'Organization code. A token is for one organization.',
        placeholder: 'Organization code',
        parse: required('organization code'),
      });
    const secret: Step = (frame) => this.askSecret(frame);
    return [redirect, clientId, secret, ...(vendor.organizationParameters ? [organization] : [])];
  }

  private async askSecret(frame: Frame): Promise<void> {
    const { vendor, draft } = this;
    const server = serverFrom(vendor, this.settingsFrom(draft));
    const isStored = !!server && (await this.repairs.hasClientSecret(server));
    const keep = (text: string) => {
      const isUntouched = text === (isStored ? STORED_SECRET : '');
      draft.clientSecret = isUntouched ? undefined : text.replace(/^•+/, '');
    };
    const hint = isStored ? 'Press Enter to keep the stored one, or clear the box to remove it.' : '';
    const value = draft.clientSecret ?? (isStored ? STORED_SECRET : '');
    keep(await askClientSecret(frame, vendor, hint, value, keep));
  }

  private async askScopes(frame: Frame): Promise<void> {
    const { vendor, config, draft } = this;
    const { scopes } = startingSettings(this.url, config, this.servers);
    const saved = parseScopes([scopes].flat().filter((scope) => typeof scope === 'string'));
    const keep = (changed: string[]) => (draft.scopes = changed);
    keep(await pickScopes(frame, vendor.suggestedScopes ?? [], draft.scopes ?? saved, keep));
  }
}
