// Defines the questions that give an account its label.
import { checkLabel, Labels } from '../../core/accounts/labels.ts';
import type { AskWho, WhoQuestion } from '../../core/accounts/resolver.ts';
import type { Account } from '../../core/accounts/session.ts';
import { randomId } from '../../core/base/crypto.ts';
import { isFailure } from '../../core/base/failure.ts';
import { plainText } from '../../core/base/text.ts';
import { joinFacts, required, runSteps, type Frame, type Step } from '../ui/editor.ts';
import type { Uses } from '../ui/ui.ts';

interface LabelQuestion {
  prompt: string;
  /** The account's current label. If it has none, the box may be left empty. */
  current?: string;
  /**
   * Assigns the label. Rejects if another account has it. Resolves to false if another account once had it and the user
   * has not agreed to reuse it.
   */
  give: (label: string, hasAgreed: boolean) => Promise<boolean> | boolean;
}

function parseLabel(text: string, current?: string): string {
  const name = text.trim();
  if (current !== undefined) required('name')(name);
  if (name !== current) checkLabel(name);
  return name;
}

/**
 * Assigns the label, and asks first if another account once had it. Resolves to false if the user prefers another
 * label.
 */
async function giveOrAsk({ ui }: Uses<'ui'>, { give }: LabelQuestion, label: string): Promise<boolean> {
  if (await give(label, false)) return true;
  const detail =
    'VS Code remembers consent by name, so extensions that were allowed for the old account will get this one. So will scripts that name it, once you allow it in the terminal.';
  const hasAgreed = await ui.confirm(
    `Another account was once called ${label}. Use the name again?`,
    detail,
    'Use This Name',
  );
  return hasAgreed && give(label, true);
}

/**
 * Asks for a label until the user enters one that the account can have. Returns an empty string if the user wants a
 * default label.
 */
export async function askLabel(
  dependencies: Uses<'editor' | 'ui'>,
  frame: Frame,
  question: LabelQuestion,
): Promise<string> {
  const { prompt, current } = question;
  let label = current ?? '';
  let problem: string | undefined;
  for (;;) {
    label = await dependencies.editor.ask(frame, {
      prompt,
      value: label,
      problem,
      parse: (text) => parseLabel(text, current),
    });
    try {
      if (!label || (await giveOrAsk(dependencies, question, label))) return label;
      problem = undefined;
    } catch (error) {
      if (!isFailure(error, 'input')) throw error;
      problem = error.message;
    }
  }
}

function rowsFor({ candidates, meant, selected }: WhoQuestion) {
  const known = candidates.map((account) => {
    const isMeant = account === meant;
    const facts = [
      isMeant && 'The account that you were asked to log in as',
      account.hasEnded && 'Its session ended',
      !account.server && 'Signed in before the settings changed',
    ];
    return {
      label: account.label,
      description: joinFacts(...facts),
      account,
      isSelected: account === selected,
    };
  });
  const another = { label: '$(add) Another account…', account: undefined, isSelected: selected === 'another' };
  return [...known, another];
}

/**
 * Asks which existing account a sign-in belongs to, if any. Pressing Escape rejects the promise, which discards the
 * sign-in.
 */
export async function askWho(dependencies: Uses<'store' | 'editor' | 'ui'>, question: WhoQuestion): ReturnType<AskWho> {
  const rows = rowsFor(question);
  const selected = rows.find(({ isSelected }) => isSelected) ?? 'none';
  const { server, reportedName } = question;
  const said = reportedName ? `says that it was ${plainText(reportedName)}` : 'does not say who signed in';
  const placeholder = `${server.vendor.label} ${said}. Escape discards the sign-in`;
  // This only validates the label. It is assigned when the sign-in is stored.
  const give = (label: string, hasAgreed: boolean) =>
    new Labels(dependencies.store.state, server.vendor.id).isFreeFor({ id: randomId(), label }) || hasAgreed;
  let picked: Account | undefined;
  let label = '';
  const pickAccount: Step = async ({ title }) => {
    picked = (await dependencies.editor.pick({ title }, { placeholder, rows, selected })).account;
  };
  const askName: Step = async (frame) => {
    label = await askLabel(dependencies, frame, {
      give,
      prompt: 'A name for this account. Leave it empty to use a default name.',
    });
  };
  await runSteps(
    () => 'Which account did you just sign in with?',
    () => (picked ? [pickAccount] : [pickAccount, askName]),
  );
  return picked ?? (label || undefined);
}
