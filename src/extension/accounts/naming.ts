// The questions that give an account its label.
import { checkLabel } from '../../core/accounts/labels.ts';
import type { WhoQuestion } from '../../core/accounts/resolver.ts';
import type { Account } from '../../core/accounts/session.ts';
import { randomId } from '../../core/base/crypto.ts';
import { isFailure } from '../../core/base/failure.ts';
import { type Frame, required, runSteps, type Step } from '../ui/editor.ts';
import type { FlowParts } from '../ui/ui.ts';

interface LabelQuestion {
  id: string;
  prompt: string;
  /** Without one, the box may be left empty. */
  current?: string;
}

function parseLabel(text: string, current?: string): string {
  const name = text.trim();
  if (current !== undefined) required('name')(name);
  if (name !== current) checkLabel(name);
  return name;
}

/** Resolves false if the user would rather choose another. */
async function give({ labels, ui }: FlowParts, account: Account): Promise<boolean> {
  if (await labels.give(account)) return true;
  const detail =
    'VS Code remembers consent by name, so extensions that were allowed for the old account will get this one. So will scripts that name it, once you allow it in the terminal.';
  const hasAgreed = await ui.confirm(
    `Another account was once called ${account.label}. Use the name again?`,
    detail,
    'Use This Name',
  );
  return hasAgreed && labels.give(account, true);
}

/** Asks until the account can be given the answer. Empty if the user wants a default. */
export async function askLabel(
  parts: FlowParts,
  frame: Frame,
  { id, prompt, current }: LabelQuestion,
): Promise<string> {
  let label = current ?? '';
  let problem: string | undefined;
  for (;;) {
    label = await parts.editor.ask(frame, {
      prompt,
      value: label,
      problem,
      parse: (text) => parseLabel(text, current),
    });
    try {
      if (!label || (await give(parts, { id, label }))) return label;
      problem = undefined;
    } catch (error) {
      if (!isFailure(error, 'input')) throw error;
      problem = error.message;
    }
  }
}

function rowsFor({ candidates, selected }: WhoQuestion) {
  const known = candidates.map((account) => {
    const isMeant = selected !== 'another' && account.id === selected?.id;
    const facts = [isMeant && 'The account that you were asked to log in as', account.hasEnded && 'Its session ended'];
    return { label: account.label, description: facts.filter(Boolean).join(' · '), account, isSelected: isMeant };
  });
  const another = { label: '$(add) Another account…', account: undefined, isSelected: selected === 'another' };
  return [...known, another];
}

/** The server gave a token but no name. Escape rejects, which discards the sign-in. */
export async function askWho(parts: FlowParts, question: WhoQuestion): Promise<Account | undefined> {
  const rows = rowsFor(question);
  const selected = rows.find(({ isSelected }) => isSelected) ?? 'none';
  const placeholder = `${question.server.vendor.label} does not say who signed in. Escape discards the sign-in`;
  const id = randomId();
  let picked: Account | undefined;
  let label = '';
  const pickAccount: Step = async ({ title }) => {
    picked = (await parts.editor.pick({ title }, { placeholder, rows, selected })).account;
  };
  const askName: Step = async (frame) => {
    label = await askLabel(parts, frame, { id, prompt: 'A name for this account, or none for a default.' });
  };
  await runSteps(
    () => 'Which account did you just sign in with?',
    () => (picked ? [pickAccount] : [pickAccount, askName]),
  );
  return picked ?? (label ? { id, label } : undefined);
}
