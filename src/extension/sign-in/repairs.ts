import type { Account } from '../../core/accounts/session.ts';
import { Failure } from '../../core/base/failure.ts';
import type { Endpoints } from '../../core/oauth/oauth-server.ts';
import { sameScopes, without } from '../../core/oauth/scopes.ts';
import type { Server } from '../../core/servers/server.ts';
import { showRefreshFailure } from '../accounts/notices.ts';
import { ResumableFailure, type Uses } from '../ui/ui.ts';
import { pathOf } from './callback.ts';
import { endpointsSetting } from './discovery.ts';
import { askScopes, clientSecretQuestion } from './questions.ts';
import { localhostRedirectUri } from './redirect.ts';

export const USE_ADDRESSES = 'Use These Addresses';

export interface ScopeChoice {
  scopes: readonly string[];
  /** If false, an empty list of scopes means the scopes in the server's settings. */
  hasExactScopes: boolean;
  /** If true, the scopes replace those in the settings after the sign-in has succeeded. */
  savesScopes: boolean;
}

export function endpointsFoundMessage(server: Server): string {
  return `${server.name} has no token endpoint at the expected URL, but publishes these endpoints.`;
}

export function describeEndpoints(endpoints: Endpoints): string[] {
  return Object.entries<string>({ ...endpoints }).map(([name, address]) => `${name}: ${address}`);
}

/** Offers fixes to a server's setup, which the user can accept even in the middle of a sign-in. */
export class Repairs {
  constructor(
    private readonly dependencies: Uses<
      'config' | 'settingsWriter' | 'accounts' | 'tokens' | 'clients' | 'editor' | 'ui'
    >,
  ) {}

  /**
   * Saves the endpoints that `server` publishes, which gives the server a new id. The user has already agreed that they
   * receive its secret.
   */
  async useEndpoints(server: Server, found: Endpoints): Promise<Server> {
    const { config, settingsWriter, clients } = this.dependencies;
    const { entryName, name, redirectUri } = server;
    if (config.named(entryName).id !== server.id) {
      throw new Failure(
        'settings',
        `The settings have changed since these endpoints of ${name} were found.`,
        'Try again.',
      );
    }
    const secret = await clients.secret(server);
    await settingsWriter.save(entryName, { endpoints: endpointsSetting(server, found) });
    const saved = config.named(entryName);
    if (secret && saved.clientId === server.clientId) await clients.setSecret(saved, secret);

    return { ...saved, redirectUri };
  }

  /** Offers to switch to a localhost redirect URI. Returns the new URI, or undefined if the user declines. */
  async useLocalhostRedirect({ entryName, redirectUri, section, name }: Server): Promise<string | undefined> {
    const { settingsWriter, ui } = this.dependencies;
    const uri = localhostRedirectUri(redirectUri ? pathOf(redirectUri) : undefined);
    const detail = `This works even where the browser cannot open VS Code. Your client at ${name} must be registered with this redirect URI first. It is saved in ${section}.redirectUri.`;
    if (!(await ui.confirm(`Sign in with the redirect URI ${uri}?`, detail, 'Use Localhost Redirect')))
      return undefined;
    await settingsWriter.save(entryName, { redirectUri: uri });
    return uri;
  }

  /**
   * Lets the user choose other scopes. The setting applies to all future accounts, so it is updated only if no other
   * account exists.
   */
  async chooseScopes(server: Server, before: readonly string[], account?: Account): Promise<ScopeChoice> {
    const { accounts, editor } = this.dependencies;
    const { suggestedScopes: suggested = [], requiredScopes = [], label } = server.vendor;
    const ticked = without(before, requiredScopes);
    const scopes = await askScopes(editor, { title: `Scopes for ${account?.label ?? label}` }, { suggested, ticked });
    const isAlone = accounts.all().every(({ id, serverId }) => id === account?.id || serverId !== server.id);
    return { scopes, hasExactScopes: true, savesScopes: isAlone && sameScopes(ticked, server.scopes) };
  }

  /** Runs the Set Client Secret command, and then retries the sessions that were failing. */
  async setClientSecret(server: Server): Promise<void> {
    const { tokens } = this.dependencies;
    if (!server.clientId) {
      const rule = `A client secret belongs to one ${server.vendor.clientIdName}.`;
      throw new Failure('settings', rule, `Set ${server.section}.clientId first.`);
    }
    const hasChanged = await this.askForClientSecret(server);
    const failing = tokens
      .failing()
      .filter(({ session }) => session.serverId === server.id && session.clientId === server.clientId);
    const stillFailing = await tokens.retry(failing.map(({ session }) => session));
    if (!stillFailing) return;
    const { session, failure } = stillFailing;
    // The secret remains the likely cause only if it was just entered, and so may be mistyped, and the server clearly
    // blames it.
    const secretIsInDoubt = failure.kind === 'ambiguous' || (failure.kind === 'client' && !hasChanged);
    const again = { 'Set Client Secret': () => this.setClientSecret(server) };
    const signInFirst = new ResumableFailure(failure.as('refused'), {}, again);
    showRefreshFailure(this.dependencies, { session, failure: secretIsInDoubt ? signInFirst : failure });
  }

  /**
   * Asks for a client secret. An empty answer removes the stored secret, which the user can undo. Resolves to false if
   * nothing changed.
   */
  async askForClientSecret(server: Server): Promise<boolean> {
    const { clients, editor, ui } = this.dependencies;
    const before = await clients.secret(server);
    const question = clientSecretQuestion(server.vendor, before ? 'Leave it empty to remove the stored one.' : '');
    const secret = await editor.ask({ title: `Set client secret for ${server.name}` }, question);
    const store = async (value: string) => {
      await clients.setSecret(server, value);
      editor.showSuccess('Stored the client secret');
    };
    if (secret) {
      await store(secret);
    } else if (before) {
      await clients.setSecret(server, '');
      ui.notify('info', `Removed the client secret for ${server.name}.`, { Undo: () => store(before) });
    }
    return secret !== (before ?? '');
  }
}
