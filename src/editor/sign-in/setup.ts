import { asText, trimPasted } from '../../base/text.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import { baseUrl } from '../../servers/address.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { Vendor } from '../../servers/vendor.ts';
import { proposedRedirectUri, type SetupAnswers, settingsFrom } from '../../sign-in/setup-answers.ts';
import { redirectFor } from '../../sign-in/redirect.ts';
import { ask, pickScopes, type Question, required, type Step } from '../ui/prompts.ts';
import { host, saveSettings } from '../ui/settings.ts';
import { askClientSecret, askMethod, type Key, keySteps, type SignInMethod } from './questions.ts';
import type { Repairs } from './repairs.ts';

type TextSetting = 'serverUrl' | 'redirectUri' | 'clientId' | 'organization';

/** Answers that are not settings yet. Nothing is saved before the last step: a half-changed server would hide sessions. */
interface Draft extends SetupAnswers {
  method?: SignInMethod;
  clientSecret: string;
  key: Key;
}

/** What is already decided, and so not asked. */
export interface SetupOptions {
  method?: SignInMethod;
  /** A consumer named the scopes. */
  hasScopes?: boolean;
}

const emptyDraft = (): Draft => ({ clientSecret: '', key: { id: '', secret: '' } });

/** One provider's guided set-up. It remembers its answers until it is finished, so that Escape loses none. */
export class Setup {
  readonly vendor: Vendor;
  private draft = emptyDraft();
  /** The settings have changed since the draft was begun. */
  private outdated = false;

  constructor(
    private readonly config: ServerConfig,
    private readonly repairs: Repairs,
  ) {
    this.vendor = config.vendor;
    config.changed.on(() => (this.outdated = true));
  }

  begin(): void {
    if (this.outdated) this.draft = emptyDraft();
    this.outdated = false;
  }

  steps(options: SetupOptions): Step[] {
    const { vendor, config, draft } = this;
    const text =
      (name: TextSetting, proposed: string, question: Question<string>): Step =>
      async (frame) => {
        const value = draft[name] ?? asText(config.settings(name)) ?? proposed;
        const typed = (edited: string) => {
          draft[name] = edited;
          // A secret typed for one server or client must not go to another unseen.
          if (name === 'serverUrl' || name === 'clientId') draft.clientSecret = draft.key.secret = '';
        };
        draft[name] = await ask(frame, { ...question, value, typed });
      };

    const address = text('serverUrl', vendor.defaultServerUrl ?? '', {
      prompt: `The address of the ${vendor.label} server.`,
      placeholder: vendor.exampleServerUrl,
      parse: (typed) => baseUrl(typed, vendor, 'This'),
    });
    const method: Step = async (frame) => (draft.method = await askMethod(frame, vendor, false, draft.method));
    const redirect = text('redirectUri', proposedRedirectUri(config, draft, host()), {
      prompt: 'Redirect URI. The client must be registered with exactly this: copy it with the button above.',
      copyable: true,
      parse: (typed) => redirectFor({ redirectUri: trimPasted(typed), section: vendor.section }, host()).uri,
    });
    const clientId = text('clientId', '', {
      prompt: `${vendor.clientIdName}. ${vendor.registrationHelp}`,
      placeholder: vendor.clientIdName,
      parse: required(vendor.clientIdName),
    });
    const secret: Step = async (frame) => {
      const typed = (edited: string) => (draft.clientSecret = edited);
      typed(await askClientSecret(frame, vendor, 'Leave it empty to add none.', draft.clientSecret, typed));
    };
    const organization = text('organization', '', {
      prompt: 'Organization code. A token is for one organization.',
      placeholder: 'Organization code',
      parse: required('organization code'),
    });
    const scopes: Step = async (frame) => {
      const saved = parseScopes([config.settings('scopes')].flat().filter((scope) => typeof scope === 'string'));
      const keep = (changed: string[]) => (draft.scopes = changed);
      keep(await pickScopes(frame, vendor.suggestedScopes ?? [], draft.scopes ?? saved, keep));
    };

    const browser = [redirect, clientId, secret, ...(vendor.organizationParameters ? [organization] : [])];
    const keepsAddress = options.method && draft.serverUrl === undefined && config.current;
    return [
      ...(keepsAddress ? [] : [address]),
      ...(options.method || !vendor.apiKeyHelp ? [] : [method]),
      ...((options.method ?? draft.method) === 'key' ? keySteps(vendor, draft.key) : browser),
      ...(options.hasScopes ? [] : [scopes]),
    ];
  }

  /** Saves the settings, and gives what the sign-in needs: a key, or none for the browser. */
  async save(options: SetupOptions): Promise<Key | undefined> {
    const { config, draft } = this;
    const usesKey = (options.method ?? draft.method) === 'key';
    const answers = {
      ...(usesKey ? { serverUrl: draft.serverUrl } : draft),
      scopes: options.hasScopes ? undefined : draft.scopes,
    };
    // If saving fails, the answers are kept for the next try.
    await saveSettings(config, settingsFrom(config, answers, host())).finally(() => (this.outdated = false));
    if (!usesKey && draft.clientSecret) await this.repairs.storeClientSecret(config.server, draft.clientSecret);
    this.draft = emptyDraft();
    return usesKey ? draft.key : undefined;
  }
}
