// The questions that both a plain sign-in and the guided set-up ask.
import { LABEL_LENGTH } from '../../accounts/labels.ts';
import { Failure, isFailure } from '../../base/failure.ts';
import { trimPasted } from '../../base/text.ts';
import type { Vendor } from '../../servers/vendor.ts';
import type { Account } from '../../sessions/session.ts';
import { ask, type Frame, pick, required, runSteps, type Step } from '../ui/prompts.ts';

export type SignInMethod = 'browser' | 'key';

export interface Key {
  id: string;
  secret: string;
}

export async function askMethod(
  frame: Frame,
  vendor: Vendor,
  ready: boolean,
  active?: SignInMethod,
): Promise<SignInMethod> {
  const items = [
    {
      method: 'browser' as const,
      label: ready ? '$(globe) Sign in with the browser' : '$(globe) Set up browser sign-in',
      detail: ready ? 'As yourself.' : `As yourself. Needs the ${vendor.clientIdName} of a registered client.`,
    },
    { method: 'key' as const, label: '$(key) Use an API key', detail: 'Needs only a Key ID and Key Secret.' },
  ];
  return (
    await pick(
      frame,
      'How do you want to sign in?',
      items,
      items.find(({ method }) => method === active),
    )
  ).method;
}

/** The two boxes of an API key, which fill `key`. */
export function keySteps(vendor: Vendor, key: Key): [Step, Step] {
  const step =
    (field: keyof Key, name: string, help = ''): Step =>
    async (frame) => {
      key[field] = await ask(frame, {
        prompt: `${name}. ${help}`,
        placeholder: name,
        value: key[field],
        password: field === 'secret',
        typed: (text) => (key[field] = text),
        parse: required(name),
      });
    };
  return [
    step('id', 'Key ID', vendor.apiKeyHelp),
    step('secret', 'Key Secret', "It is kept in VS Code's secret storage."),
  ];
}

/** Empty when the user wants none. */
export function askClientSecret(
  frame: Frame,
  vendor: Vendor,
  hint: string,
  value = '',
  typed?: (text: string) => void,
): Promise<string> {
  const what = vendor.needsClientSecret
    ? `Client secret. Without it, ${vendor.label} cannot refresh a token, and you sign in again each time one expires.`
    : 'Client secret, if the client has one.';
  return ask(frame, {
    prompt: [what, hint, vendor.clientSecretHelp].filter(Boolean).join(' '),
    placeholder: 'Client secret',
    password: true,
    value,
    typed,
    parse: trimPasted,
  });
}

/** The server gave a token but no name. Enter and Escape both make a new account, so neither can replace a person. */
export async function askWho(
  vendor: Vendor,
  known: Account[],
  ended: Account[],
): Promise<Account | string | undefined> {
  const items = [
    { label: '$(add) Another account…', description: 'Someone who is not listed below', account: undefined },
    ...known.map((account) => ({
      label: account.label,
      description: ended.some(({ id }) => id === account.id)
        ? 'Its session ended. Pick it only if this is the same person'
        : 'Pick it only if this is the same person',
      account,
    })),
  ];
  let who: Account | string | undefined;
  const choose: Step = async (frame) => {
    who = (await pick({ title: frame.title }, `${vendor.label} does not say who signed in`, items)).account;
  };
  const parse = (text: string) => {
    const name = trimPasted(text);
    if (name.length > LABEL_LENGTH) throw new Failure('input', `Use at most ${LABEL_LENGTH} characters.`);
    if (known.some(({ label }) => label === name))
      throw new Failure('input', 'Another account has that name. Choose a new one.');
    return name;
  };
  const name: Step = async (frame) => {
    who = await ask(frame, {
      prompt: 'A name for this account in the Accounts menu, or none for a default.',
      placeholder: 'Work',
      parse,
    });
  };
  await runSteps(
    () => 'Which account did you just sign in with?',
    () => (typeof who === 'object' ? [choose] : [choose, name]),
  ).catch((error: unknown) => {
    if (!isFailure(error, 'cancelled')) throw error;
  });
  return who;
}
