import type { KnownAccount } from '../../core/accounts/accounts.ts';
import { asText, trimPasted } from '../../core/base/text.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import { baseUrl } from '../../core/servers/address.ts';
import { serverFrom, type SettingValues } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { ServerActions } from '../accounts/server-actions.ts';
import { type Frame, type Question, required, type Step } from '../ui/editor.ts';
import type { FlowParts } from '../ui/ui.ts';
import { askMethod, askScopes, clientSecretQuestion, type Key, keySteps, type SignInMethod } from './questions.ts';
import { redirectFor } from './redirect.ts';
import type { Repairs } from './repairs.ts';
import {
  knownServerAt,
  proposedRedirectUri,
  settingsFrom,
  type SetupAnswers,
  startingSettings,
} from './setup-answers.ts';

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
  /** An account is waiting to sign in, so the address of its server does not end the set-up. */
  signsIn?: boolean;
}

interface Parts extends FlowParts {
  serverActions: ServerActions;
  repairs: Repairs;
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
  /** By address: the settings of servers that the set-up left before they had a record. */
  private readonly left = new Map<string, SettingValues>();

  constructor(private readonly parts: Parts) {
    this.vendor = parts.config.vendor;
    parts.config.changed.on(() => (this.outdated = true));
  }

  /** Drops the answers, which can hold a secret. */
  forget(): void {
    this.draft = emptyDraft();
  }

  begin(keyId?: string, url?: string): void {
    if (this.outdated) this.draft = emptyDraft();
    if (keyId) this.draft.key.id = keyId;
    if (url) this.draft.serverUrl = url;
    this.outdated = false;
  }

  steps(options: SetupOptions): Step[] {
    const { vendor, draft } = this;
    const { editor } = this.parts;
    const steps: Step[] = [];
    if (!options.keepsAddress || draft.serverUrl !== undefined) steps.push((frame) => this.askAddress(frame));
    if (this.accountToReturnTo(options)) return steps;
    if (!options.method && vendor.apiKeyHelp) {
      steps.push(
        async (frame) => (draft.method = await askMethod(editor, frame, { vendor, ready: false, last: draft.method })),
      );
    }
    const usesKey = (options.method ?? draft.method) === 'key';
    steps.push(...(usesKey ? keySteps(editor, vendor, draft.key) : this.browserSteps()));
    if (!options.hasScopes) steps.push((frame) => this.askScopes(frame));
    return steps;
  }

  /** Saves the settings, and says how to go on: with a key, with the browser, or with no sign-in at all. */
  async save(options: SetupOptions): Promise<Key | 'browser' | 'switched back'> {
    const { draft } = this;
    const { config, servers, serverActions, repairs } = this.parts;
    const account = this.accountToReturnTo(options);
    if (account) return serverActions.switchTo(account).then(() => 'switched back');

    const usesKey = (options.method ?? draft.method) === 'key';
    const settings = this.settingsFrom({
      ...(usesKey ? { serverUrl: draft.serverUrl } : draft),
      scopes: options.hasScopes ? undefined : draft.scopes,
    });
    const { current } = config;
    if (current && !servers.recorded(current.id)) this.left.set(current.url, current.settings);
    // If saving fails, the answers are kept for the next try.
    await serverActions.replaceSettings(settings).finally(() => (this.outdated = false));
    if (!usesKey && draft.clientSecret !== undefined)
      await repairs.storeClientSecret(config.server, draft.clientSecret);
    this.draft = emptyDraft();
    return usesKey ? draft.key : 'browser';
  }

  /** An account that is signed in at the address which was typed, if the settings name another. */
  private accountToReturnTo({ signsIn }: SetupOptions): KnownAccount | undefined {
    const { config, servers, accounts } = this.parts;
    const { serverUrl } = this.draft;
    if (signsIn || !serverUrl || serverUrl === config.current?.url) return undefined;
    const server = knownServerAt(serverUrl, config, servers);
    return accounts.all().find(({ serverId, hasEnded }) => serverId === server?.id && !hasEnded);
  }

  /** The server that is being set up. */
  private get url(): string {
    return this.draft.serverUrl ?? this.parts.config.server.url;
  }

  /** What the questions propose. */
  private get start(): SettingValues {
    const { config, servers } = this.parts;
    const earlier = knownServerAt(this.url, config, servers) ? undefined : this.left.get(this.url);
    return earlier ?? startingSettings(this.url, config, servers);
  }

  private settingsFrom(answers: SetupAnswers): SettingValues {
    return settingsFrom(this.start, answers, this.vendor, this.parts.editor.host);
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
    draft[name] = await this.parts.editor.ask(frame, { ...question, value: draft[name] ?? proposed, typed });
  }

  private askAddress(frame: Frame): Promise<void> {
    const { vendor } = this;
    const { config } = this.parts;
    return this.askText(frame, 'serverUrl', asText(config.settings('serverUrl')) ?? vendor.defaultServerUrl ?? '', {
      prompt: `The address of the ${vendor.label} server.`,
      placeholder: vendor.exampleServerUrl,
      parse: (typed) => baseUrl(typed, vendor, 'This'),
    });
  }

  private browserSteps(): Step[] {
    const { vendor } = this;
    const { config, servers, editor } = this.parts;
    const redirect: Step = (frame) => {
      const proposed = proposedRedirectUri(vendor, knownServerAt(this.url, config, servers), editor.host);
      return this.askText(frame, 'redirectUri', asText(this.start.redirectUri) ?? proposed, {
        prompt: 'Redirect URI. The client must be registered with exactly this: copy it with the button above.',
        copyable: true,
        parse: (typed) => redirectFor({ redirectUri: trimPasted(typed), section: vendor.section }, editor.host).uri,
      });
    };
    const clientId: Step = (frame) =>
      this.askText(frame, 'clientId', asText(this.start.clientId) ?? '', {
        prompt: `${vendor.clientIdName}. ${vendor.registrationHelp}`,
        placeholder: vendor.clientIdName,
        parse: required(vendor.clientIdName),
      });
    const organization: Step = (frame) =>
      this.askText(frame, 'organization', asText(this.start.organization) ?? '', {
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
    const isStored = !!server && !!(await this.parts.clients.secret(server));
    const keep = (text: string) => {
      const isUntouched = text === (isStored ? STORED_SECRET : '');
      draft.clientSecret = isUntouched ? undefined : text.replace(/^•+/, '');
    };
    const hint = isStored ? 'Press Enter to keep the stored one, or clear the box to remove it.' : '';
    const value = draft.clientSecret ?? (isStored ? STORED_SECRET : '');
    keep(await this.parts.editor.ask(frame, { ...clientSecretQuestion(vendor, hint), value, typed: keep }));
  }

  private async askScopes(frame: Frame): Promise<void> {
    const { vendor, draft } = this;
    const { scopes } = this.start;
    const saved = parseScopes([scopes].flat().filter((scope) => typeof scope === 'string'));
    const keep = (changed: string[]) => (draft.scopes = changed);
    const list = { suggested: vendor.suggestedScopes ?? [], ticked: draft.scopes ?? saved, changed: keep };
    keep(await askScopes(this.parts.editor, frame, list));
  }
}
