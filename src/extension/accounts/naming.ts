// The questions that give an account its label.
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
  /** Without one, the box may be left empty. */
  current?: string;
  /** Rejects if another account has the label. False if another one once had it, unless the user has agreed to that. */
  give: (label: string, hasAgreed: boolean) => Promise<boolean> | boolean;
}

function parseLabel(text: string, current?: string): string {
  const name = text.trim();
  if (current !== undefined) required('name')(name);
  if (name !== current) checkLabel(name);
  return name;
}

/** Resolves false if the user would rather choose another. */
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

/** Asks until the account can be given the answer. Empty if the user wants a default. */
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
      !account.server && 'From before the settings changed',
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

/** The sign-in could belong to an account that exists. Escape rejects, which discards the sign-in. */
export async function askWho(dependencies: Uses<'store' | 'editor' | 'ui'>, question: WhoQuestion): ReturnType<AskWho> {
  const rows = rowsFor(question);
  const selected = rows.find(({ isSelected }) => isSelected) ?? 'none';
  const { server, reportedName } = question;
  const said = reportedName ? `says that it was ${plainText(reportedName)}` : 'does not say who signed in';
  const placeholder = `${server.vendor.label} ${said}. Escape discards the sign-in`;
  // The label is given when the sign-in is stored.
  const give = (label: string, hasAgreed: boolean) =>
    new Labels(dependencies.store.state, server.vendor.id).isFreeFor({ id: randomId(), label }) || hasAgreed;
  let picked: Account | undefined;
  let label = '';
  const pickAccount: Step = async ({ title }) => {
    picked = (await dependencies.editor.pick({ title }, { placeholder, rows, selected })).account;
  };
  const askName: Step = async (frame) => {
    label = await askLabel(dependencies, frame, { give, prompt: 'A name for this account, or none for a default.' });
  };
  await runSteps(
    () => 'Which account did you just sign in with?',
    () => (picked ? [pickAccount] : [pickAccount, askName]),
  );
  return picked ?? (label || undefined);
}
