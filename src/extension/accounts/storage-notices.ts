// Notifies the user when the stored accounts cannot be read or changed, and offers a way to recover.
import { asFailure, cancelled } from '../../core/base/failure.ts';
import type { Uses } from '../ui/ui.ts';

type Dependencies = Uses<'store' | 'editor' | 'ui'>;

const RELOAD = 'Reload Window';
const START_AFRESH = 'Start Afresh';

function causeAndFix({ store, editor }: Dependencies): string {
  if (store.unavailableReason === 'unreadable') {
    return 'They contain data that this version cannot read, and have been left unchanged. Update the extension, then reload the window.';
  }
  return editor.host.web
    ? "Reload this tab: another tab may have stored them. If that does not help, VS Code did not keep its secrets, which are in the site's data. Use the same browser, outside a private window."
    : 'VS Code did not keep its secrets, as its keyring is locked or missing. Unlock it; on Linux, install GNOME Keyring or KWallet and set "password-store" in argv.json. Then restart VS Code.';
}

/** Resolves when the stored accounts can be changed. Rejects if the user prefers to reload the window. */
export async function requireStorage(dependencies: Dependencies): Promise<void> {
  const { store, editor } = dependencies;
  await store.reload();
  if (store.canStartAfresh) {
    const detail = `${causeAndFix(dependencies)}\n\nIf that does not help, start afresh. This deletes the stored accounts, and you sign in to each one again.`;
    const answer = await editor.choose('This window cannot open the stored accounts.', detail, [RELOAD, START_AFRESH]);
    if (answer === RELOAD) void editor.runCommand('workbench.action.reloadWindow');
    if (answer !== START_AFRESH) throw cancelled();
    await store.startAfresh();
  }
  store.requireOpen();
}

function showUnavailable(dependencies: Dependencies): void {
  const { store, ui } = dependencies;
  if (store.canStartAfresh) {
    const buttons = {
      [RELOAD]: ui.command('workbench.action.reloadWindow'),
      [`${START_AFRESH}…`]: () => requireStorage(dependencies),
    };
    return ui.notify('warning', `This window cannot open the stored accounts. ${causeAndFix(dependencies)}`, buttons);
  }
  try {
    store.requireOpen();
  } catch (error) {
    ui.showFailure(asFailure(error));
  }
}

export function followStorage(dependencies: Dependencies): void {
  const { store, ui } = dependencies;
  let shown: Pick<typeof store, 'unavailableReason' | 'unsavedProblem'> = {};
  let timesForgotten: number | undefined;
  const look = () => {
    const { unavailableReason, unsavedProblem, state } = store;
    if (unavailableReason !== shown.unavailableReason) showUnavailable(dependencies);
    if (unsavedProblem && unsavedProblem !== shown.unsavedProblem) ui.showFailure(unsavedProblem);
    shown = { unavailableReason, unsavedProblem };
    if (unavailableReason) return;
    if (state.timesForgotten > (timesForgotten ?? Infinity)) ui.retireButtons();
    timesForgotten = state.timesForgotten;
  };
  store.changed.on(look);
  if (store.loaded) look();
}
