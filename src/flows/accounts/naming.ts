// The questions that give an account its label.
import { LABEL_LENGTH } from '../../accounts/labels.ts';
import type { WhoQuestion } from '../../accounts/resolver.ts';
import { randomId } from '../../base/crypto.ts';
import { Failure, isFailure } from '../../base/failure.ts';
import { plainText } from '../../base/text.ts';
import type { Account } from '../../sessions/session.ts';
import { type Frame, required, runSteps, type Step } from '../ui/editor.ts';
import type { FlowParts } from '../ui/ui.ts';

interface LabelQuestion {
  id: string;
  prompt: string;
  /** Without one, the box may be left empty. */
  current?: string;
}

function parseLabel(text: string, current?: string): string {
  const name = plainText(current === undefined ? text : required('name')(text));
  if (name.length > LABEL_LENGTH && name !== current)
    throw new Failure('input', `Use at most ${LABEL_LENGTH} characters.`);
  return name;
}

/** Asks until the account can be given the answer. Empty if the user wants a default. */
export async function askLabel(
  parts: FlowParts,
  frame: Frame,
  { id, prompt, current }: LabelQuestion,
): Promise<string> {
  const { labels, editor } = parts;
  let label = current ?? '';
  let problem: string | undefined;
  for (;;) {
    label = await editor.ask(frame, { prompt, value: label, problem, parse: (text) => parseLabel(text, current) });
    try {
      if (!label || (await labels.give({ id, label }))) return label;
      problem = 'Another account once had that name. Choose a new one.';
    } catch (error) {
      if (!isFailure(error, 'input')) throw error;
      problem = error.message;
    }
  }
}

/** The server gave a token but no name. */
export async function askWho(parts: FlowParts, question: WhoQuestion): Promise<Account | undefined> {
  const { server, candidates, selected } = question;
  const another = { label: '$(add) Another account…', description: 'Someone who is not listed', account: undefined };
  const known = candidates.map((account) => ({
    label: account.label,
    description: account.hasEnded ? 'Its session ended' : '',
    account,
  }));
  const selectedRow = selected === 'another' ? another : known.find(({ account }) => account.id === selected?.id);
  let who: Account | undefined;
  const choose: Step = async ({ title }) => {
    const placeholder = `${server.vendor.label} does not say who signed in`;
    const choice = { placeholder, rows: [...known, another], selected: selectedRow ?? ('none' as const) };
    who = (await parts.editor.pick({ title }, choice)).account;
  };
  let named: Account | undefined;
  const name: Step = async (frame) => {
    const id = randomId();
    const label = await askLabel(parts, frame, { id, prompt: 'A name for this account, or none for a default.' });
    if (label) named = { id, label };
  };
  await runSteps(
    () => 'Which account did you just sign in with?',
    () => (who ? [choose] : [choose, name]),
  );
  return who ?? named;
}
