// Tells the user when the stored accounts cannot be opened or changed, and leads out of that.
import { asFailure, cancelled } from '../../core/base/failure.ts';
import type { Uses } from '../ui/ui.ts';

type Parts = Uses<'store' | 'editor' | 'ui'>;

const RELOAD = 'Reload Window';
const START_AFRESH = 'Start Afresh';

function causeAndFix({ store, editor }: Parts): string {
  if (store.lockout === 'unreadable') {
    return 'They hold data that this version cannot read, and have been left unchanged. Update the extension, then reload the window.';
  }
  return editor.host.web
    ? "Reload this tab: another tab may have stored them. If that does not help, VS Code did not keep its secrets, which are in the site's data. Use the same browser, outside a private window."
    : 'VS Code did not keep its secrets, as its keyring is locked or missing. Unlock it; on Linux, install GNOME Keyring or KWallet and set "password-store" in argv.json. Then restart VS Code.';
}

/** Resolves once the accounts can be changed. Rejects if the user would rather reload. */
export async function requireStorage(parts: Parts): Promise<void> {
  const { store, editor } = parts;
  await store.reload();
  if (store.canStartAfresh) {
    const detail = `${causeAndFix(parts)}\n\nIf that does not help, start afresh. This deletes the stored accounts, and you sign in to each one again.`;
    const answer = await editor.choose('This window cannot open the stored accounts.', detail, [RELOAD, START_AFRESH]);
    if (answer === RELOAD) void editor.runCommand('workbench.action.reloadWindow');
    if (answer !== START_AFRESH) throw cancelled();
    await store.startAfresh();
  }
  store.requireOpen();
}

function showLockout(parts: Parts): void {
  const { store, ui } = parts;
  if (store.canStartAfresh) {
    const buttons = {
      [RELOAD]: ui.command('workbench.action.reloadWindow'),
      [`${START_AFRESH}…`]: () => requireStorage(parts),
    };
    return ui.notify('warning', `This window cannot open the stored accounts. ${causeAndFix(parts)}`, buttons);
  }
  try {
    store.requireOpen();
  } catch (error) {
    ui.showFailure(asFailure(error));
  }
}

export function followStorage(parts: Parts): void {
  const { store, ui } = parts;
  let shown: Pick<typeof store, 'lockout' | 'unsavedProblem'> = {};
  let timesForgotten: number | undefined;
  const look = () => {
    const { lockout, unsavedProblem, state } = store;
    if (lockout !== shown.lockout) showLockout(parts);
    if (unsavedProblem && unsavedProblem !== shown.unsavedProblem) ui.showFailure(unsavedProblem);
    shown = { lockout, unsavedProblem };
    if (lockout) return;
    if (state.timesForgotten > (timesForgotten ?? Infinity)) ui.retireButtons();
    timesForgotten = state.timesForgotten;
  };
  store.changed.on(look);
  if (store.loaded) look();
}
