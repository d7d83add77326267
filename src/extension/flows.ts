// Connects the services to the prompts and notifications. It does not import `vscode`, so the tests use the same
// wiring.
import type { Session } from '../core/accounts/session.ts';
import type { Clock } from '../core/base/clock.ts';
import type { Log } from '../core/base/log.ts';
import type { Folder } from '../core/store/folder.ts';
import type { StateStore } from '../core/store/state-store.ts';
import { followSessions } from './accounts/notices.ts';
import { followSettings } from './accounts/settings-notices.ts';
import { followStorage } from './accounts/storage-notices.ts';
import type { Commands, StartedProvider } from './commands.ts';
import type { Services } from './services.ts';
import { Browser } from './sign-in/browser.ts';
import type { Terminals } from './terminal/installer.ts';
import type { TerminalPermission } from './terminal/permission.ts';
import type { Editor } from './ui/editor.ts';
import { Ui } from './ui/ui.ts';

interface Dependencies {
  providers: readonly Services[];
  store: StateStore;
  folder: Folder;
  editor: Editor;
  permission: TerminalPermission;
  terminals: Terminals;
  clock: Clock;
  log: Log;
  /** Pauses updates of a provider's entry in the Accounts menu while `work` runs. */
  whileSettingUp: (providerId: string, work: () => Promise<Session>) => Promise<Session>;
}

export class Flows {
  readonly ui: Ui;
  readonly browser: Browser;
  readonly providers: StartedProvider[];
  private loading?: Promise<Commands>;

  constructor(private readonly dependencies: Dependencies) {
    const { store, folder, editor, clock, log } = dependencies;
    const ui = new Ui({ editor, clock, log });
    this.ui = ui;
    this.browser = new Browser({ editor, ui, folder, clock });
    this.providers = dependencies.providers.map((services) => ({
      ...services,
      editor,
      ui,
      whileSettingUp: (work) => dependencies.whileSettingUp(services.config.vendor.id, work),
    }));
    followStorage({ store, editor, ui });
    for (const provider of this.providers) {
      followSettings(provider);
      followSessions(provider, async (session, scopes) => {
        const commands = await this.commands();
        return commands.signInFlowOf(provider.config.vendor.id).replaceSession(session, scopes);
      });
    }
  }

  /** Loads the commands when the first command or sign-in needs them. */
  commands(): Promise<Commands> {
    const { providers, browser, ui } = this;
    const { terminals, permission, store, editor } = this.dependencies;
    this.loading ??= import('./commands.ts').then(
      ({ Commands }) => new Commands({ providers, browser, terminals, permission, store, editor, ui }),
    );
    return this.loading;
  }
}
