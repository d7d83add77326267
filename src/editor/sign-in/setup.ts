import { Failure } from '../../base/failure.ts';
import { asText } from '../../base/text.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import { baseUrl } from '../../servers/address.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { cleanValue } from '../../sign-in/session-creator.ts';
import { redirectFor } from '../../sign-in/redirect.ts';
import { ask, pick, pickScopes, type Question, runSteps, type Step } from '../ui/prompts.ts';
import { askClientSecret, askMethod, type Key, keySteps, type SignInMethod } from './questions.ts';
import { host, saveSettings, settingsOf } from '../ui/settings.ts';

type TextSetting = 'serverUrl' | 'redirectUri' | 'clientId' | 'organization';

/** Answers that are not settings yet. Nothing is saved before the last step: a half-changed server would hide sessions. */
type Draft = Partial<Record<TextSetting, string>> & {
  way?: SignInMethod;
  scopes?: string[];
  clientSecret: string;
  key: Key;
  /** The settings that it started from. Once they change, it is out of date. */
  basis: Sessions['configured'];
};

/** What is already decided, and so not asked. */
export interface SetupOptions {
  sessions?: Sessions;
  way?: SignInMethod;
  /** A consumer named the scopes. */
  scopes?: boolean;
}

/** The guided set-up. It remembers its answers until it is finished, so that Escape loses none. */
export class Setup {
  private readonly drafts = new Map<Sessions, Draft>();

  constructor(private readonly all: readonly Sessions[]) {}

  /** Saves the settings, and gives what the sign-in needs: a key, or none for the browser. */
  async run(known: SetupOptions): Promise<{ sessions: Sessions; key?: Key }> {
    for (const [sessions, { basis }] of this.drafts) if (basis !== sessions.configured) this.drafts.delete(sessions);
    const items = this.all.map((each) => ({ label: each.vendor.label, sessions: each }));
    let chosen = known.sessions;
    const chooseServer: Step = async (frame) => {
      const active = items.find((item) => item.sessions === chosen);
      chosen = (await pick({ title: frame.title }, 'Which server do you sign in to?', items, active)).sessions;
    };
    await runSteps(
      () => `Set up ${chosen?.vendor.label ?? 'a server'}`,
      () => [...(known.sessions ? [] : [chooseServer]), ...(chosen ? this.steps(chosen, known) : [])],
    );
    return this.save(chosen as Sessions, known);
  }

  private draft(sessions: Sessions): Draft {
    const draft = this.drafts.get(sessions) ?? {
      clientSecret: '',
      key: { id: '', secret: '' },
      basis: sessions.configured,
    };
    this.drafts.set(sessions, draft);
    return draft;
  }

  private way(sessions: Sessions, known: SetupOptions): SignInMethod {
    return known.way ?? this.draft(sessions).way ?? 'browser';
  }

  private steps(sessions: Sessions, known: SetupOptions): Step[] {
    const { vendor } = sessions;
    const draft = this.draft(sessions);
    const saved = settingsOf(vendor);
    const text =
      (name: TextSetting, usual: string, question: Question<string>): Step =>
      async (frame) => {
        const value = draft[name] ?? asText(saved(name)) ?? usual;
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
    const way: Step = async (frame) => (draft.way = await askMethod(frame, vendor, false, draft.way));
    const redirect = text('redirectUri', this.redirectUri(sessions, ''), {
      prompt: 'Redirect URI. The client must be registered with exactly this: copy it with the button above.',
      copyable: true,
      parse: (typed) => this.redirectUri(sessions, typed.trim()),
    });
    const clientId = text('clientId', '', {
      prompt: `${vendor.clientIdName}. ${vendor.registrationHelp}`,
      placeholder: vendor.clientIdName,
      credential: true,
      parse: (typed) => cleanValue(typed, vendor.clientIdName),
    });
    const secret: Step = async (frame) => {
      const typed = (edited: string) => (draft.clientSecret = edited);
      typed(await askClientSecret(frame, 'Leave it empty to add none.', draft.clientSecret, typed));
    };
    const organization = text('organization', '', {
      prompt: 'Organization code. A token is for one organization.',
      placeholder: 'Organization code',
      parse: (typed) => cleanValue(typed, 'organization code'),
    });
    const scopes: Step = async (frame) => {
      const chosen = draft.scopes ?? parseScopes([saved('scopes')].flat().filter((scope) => typeof scope === 'string'));
      draft.scopes = await pickScopes(
        frame,
        vendor.suggestedScopes ?? [],
        chosen,
        (changed) => (draft.scopes = changed),
      );
    };

    const browser = [redirect, clientId, secret, ...(vendor.organizationParameters ? [organization] : [])];
    const addressStands = known.way && draft.serverUrl === undefined && !(draft.basis instanceof Failure);
    return [
      ...(addressStands ? [] : [address]),
      ...(known.way || !vendor.apiKeyHelp ? [] : [way]),
      ...(this.way(sessions, known) === 'key' ? keySteps(vendor, draft.key) : browser),
      ...(known.scopes ? [] : [scopes]),
    ];
  }

  private redirectUri({ vendor }: Sessions, redirectUri: string): string {
    return redirectFor({ redirectUri, section: vendor.section }, host()).uri;
  }

  private async save(sessions: Sessions, known: SetupOptions): Promise<{ sessions: Sessions; key?: Key }> {
    const { serverUrl, redirectUri, clientId, organization, scopes, clientSecret, key } = this.draft(sessions);
    const browser = this.way(sessions, known) === 'browser';
    // A default stays unwritten: the default redirect URI differs between the editors that share these settings.
    await saveSettings(sessions, {
      ...(serverUrl && { serverUrl: serverUrl === sessions.vendor.defaultServerUrl ? undefined : serverUrl }),
      ...(!known.scopes && { scopes: scopes?.length ? scopes : undefined }),
      ...(browser && {
        redirectUri: redirectUri === this.redirectUri(sessions, '') ? undefined : redirectUri,
        clientId,
      }),
      ...(browser && organization && { organization }),
    });
    if (browser && clientSecret) await sessions.clients.setSecret(sessions.server, clientSecret);
    this.drafts.delete(sessions);
    return { sessions, key: browser ? undefined : key };
  }
}
