import { asText, trimPasted } from '../../core/base/text.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import { type Server, serverFrom, type SettingValues } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import { type Frame, type Question, required, type Step } from '../ui/editor.ts';
import type { Uses } from '../ui/ui.ts';
import { askMethod, askScopes, clientSecretQuestion, type Key, keySteps, type SignInMethod } from './questions.ts';
import { redirectFor } from './redirect.ts';
import { changesFor, proposedRedirectUri, type SetupAnswers } from './setup-answers.ts';
import { type ServerRef, SetupTarget } from './setup-target.ts';

type TextSetting = 'redirectUri' | 'clientId' | 'organization';

/**
 * Answers that have not been saved yet. Nothing is saved before the last step, because a partly changed server would
 * hide its sessions.
 */
interface Draft extends Omit<SetupAnswers, 'serverUrl'> {
  method?: SignInMethod;
  /** The new client secret. Undefined keeps the stored secret, and an empty string removes it. */
  clientSecret?: string;
  key: Key;
}

/** The choices that are already made, so that the setup does not ask for them. */
export interface SetupOptions {
  method?: SignInMethod;
  /** If true, the server keeps the URL in the settings. */
  keepsAddress?: boolean;
  /** True if the calling extension has already named the scopes. */
  hasScopes?: boolean;
}

type Dependencies = Uses<'config' | 'settingsWriter' | 'store' | 'accounts' | 'clients' | 'editor'>;

/**
 * This placeholder stands for a stored secret in the masked box. Pressing Enter keeps the secret, and clearing the box
 * removes it.
 */
const STORED_SECRET = '•'.repeat(12);

const emptyDraft = (): Draft => ({ key: { id: '', secret: '' } });

/**
 * The guided setup of one provider. It remembers the answers until it finishes, so that pressing Escape loses none of
 * them.
 */
export class Setup {
  readonly vendor: Vendor;
  private draft = emptyDraft();
  private target: SetupTarget;
  /** True if the settings have changed since the draft was started. */
  private outdated = false;

  constructor(private readonly dependencies: Dependencies) {
    this.vendor = dependencies.config.vendor;
    this.target = this.newTarget();
    dependencies.config.changed.on(() => (this.outdated = true));
  }

  /** Discards the answers, which may include a secret. */
  forget(): void {
    this.draft = emptyDraft();
    this.target = this.newTarget(this.target.given);
  }

  /** Starts the setup. If no `server` is given, the user chooses one. */
  begin({ server, keyId, clientId }: { server?: ServerRef; keyId?: string; clientId?: string }): void {
    const isSameServer = JSON.stringify(server) === JSON.stringify(this.target.given);
    if (this.outdated || !isSameServer) {
      this.draft = emptyDraft();
      this.target = this.newTarget(server);
    }
    if (keyId) this.draft.key.id = keyId;
    if (clientId) this.draft.clientId = clientId;
    this.outdated = false;
  }

  steps(options: SetupOptions): Step[] {
    const { vendor, draft } = this;
    const { editor } = this.dependencies;
    const steps = this.target.steps(options.keepsAddress);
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

  /** Saves the settings. Returns the server, and the API key unless the user signs in with the browser. */
  async save(options: SetupOptions): Promise<{ server: Server; key?: Key }> {
    const { draft, target } = this;
    const { config, settingsWriter, clients } = this.dependencies;
    const { entryName } = target;
    const usesKey = (options.method ?? draft.method) === 'key';
    target.requireOwnEndpoints();
    const changes = this.changes({
      ...(usesKey ? {} : draft),
      scopes: options.hasScopes ? undefined : draft.scopes,
    });
    // If saving fails, the answers are kept for the next attempt.
    await settingsWriter.save(entryName, changes).finally(() => (this.outdated = false));
    const server = config.named(entryName);
    if (!usesKey && draft.clientSecret !== undefined) await clients.setSecret(server, draft.clientSecret);
    this.forget();
    return { server, key: usesKey ? draft.key : undefined };
  }

  private newTarget(given?: ServerRef): SetupTarget {
    return new SetupTarget(this.dependencies, given, () => this.dropSecrets());
  }

  /** Discards the typed secrets, so that a secret for one server or client is never silently sent to another. */
  private dropSecrets(): void {
    this.draft.clientSecret = undefined;
    this.draft.key.secret = '';
  }

  private changes(answers: SetupAnswers): SettingValues {
    const { address, written, entryName } = this.target;
    const defaultServerUrl = entryName === undefined ? this.vendor.defaultServerUrl : undefined;
    return changesFor(written, { ...answers, serverUrl: address }, this.dependencies.editor.host, defaultServerUrl);
  }

  private async askText(frame: Frame, name: TextSetting, proposed: string, question: Question<string>): Promise<void> {
    const { draft } = this;
    const typed = (edited: string) => {
      draft[name] = edited;
      if (name === 'clientId') this.dropSecrets();
    };
    draft[name] = await this.dependencies.editor.ask(frame, { ...question, value: draft[name] ?? proposed, typed });
  }

  private browserSteps(): Step[] {
    const { vendor } = this;
    const { editor } = this.dependencies;
    const redirect: Step = (frame) => {
      const proposed = proposedRedirectUri(vendor, this.target.known, editor.host);
      return this.askText(frame, 'redirectUri', asText(this.target.written.redirectUri) ?? proposed, {
        prompt: 'Redirect URI. The client must be registered with exactly this: copy it with the button above.',
        copyable: true,
        parse: (typed) => redirectFor({ redirectUri: trimPasted(typed), section: vendor.section }, editor.host).uri,
      });
    };
    const clientId: Step = (frame) =>
      this.askText(frame, 'clientId', asText(this.target.written.clientId) ?? '', {
        prompt: `${vendor.clientIdName}. ${vendor.registrationHelp}`,
        placeholder: vendor.clientIdName,
        parse: required(vendor.clientIdName),
      });
    const organization: Step = (frame) =>
      this.askText(frame, 'organization', asText(this.target.written.organization) ?? '', {
        prompt: 'Organization code. A token is for one organization.',
        placeholder: 'Organization code',
        parse: required('organization code'),
      });
    const secret: Step = (frame) => this.askSecret(frame);
    return [redirect, clientId, secret, ...(vendor.organizationParameters ? [organization] : [])];
  }

  private async askSecret(frame: Frame): Promise<void> {
    const { vendor, draft } = this;
    const { written, before, known } = this.target;
    const hasSecret = async (server?: Server) => !!server && !!(await this.dependencies.clients.secret(server));
    const isStored = await hasSecret(serverFrom(vendor, { ...written, ...this.changes(draft) }));
    const wasAtOtherAddress = !known && before?.clientId === draft.clientId && (await hasSecret(before));
    const keep = (text: string) => {
      const isUntouched = text === (isStored ? STORED_SECRET : '');
      draft.clientSecret = isUntouched ? undefined : text.replace(/^•+/, '');
    };
    let hint = wasAtOtherAddress
      ? 'The server URL has changed, so type the secret again: the stored one belongs to the old URL.'
      : '';
    if (isStored) hint = 'Press Enter to keep the stored one, or clear the box to remove it.';
    const value = draft.clientSecret ?? (isStored ? STORED_SECRET : '');
    keep(await this.dependencies.editor.ask(frame, { ...clientSecretQuestion(vendor, hint), value, typed: keep }));
  }

  private async askScopes(frame: Frame): Promise<void> {
    const { vendor, draft } = this;
    const { scopes } = this.target.written;
    const saved = parseScopes([scopes].flat().filter((scope) => typeof scope === 'string'));
    const keep = (changed: string[]) => (draft.scopes = changed);
    const list = { suggested: vendor.suggestedScopes ?? [], ticked: draft.scopes ?? saved, changed: keep };
    keep(await askScopes(this.dependencies.editor, frame, list));
  }
}
