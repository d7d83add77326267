// Defines the questions that both a plain sign-in and the guided setup ask.
import { trimPasted } from '../../core/base/text.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import { type Editor, type Frame, type Question, required, type ScopeList, type Step } from '../ui/editor.ts';

export type SignInMethod = 'browser' | 'key';

export interface Key {
  id: string;
  secret: string;
}

export async function askMethod(
  editor: Editor,
  frame: Frame,
  { vendor, ready, last }: { vendor: Vendor; ready: boolean; last?: SignInMethod },
): Promise<SignInMethod> {
  const rows = [
    {
      method: 'browser' as const,
      label: ready ? '$(globe) Sign in with the browser' : '$(globe) Set up browser sign-in',
      detail: ready ? 'As yourself.' : `As yourself. Needs the ${vendor.clientIdName} of a registered client.`,
    },
    { method: 'key' as const, label: '$(key) Use an API key', detail: 'Needs only a Key ID and Key Secret.' },
  ];
  const selected = rows.find(({ method }) => method === last);
  return (await editor.pick(frame, { placeholder: 'How do you want to sign in?', rows, selected })).method;
}

/** Returns the two input steps for an API key. They store their answers in `key`. */
export function keySteps(editor: Editor, vendor: Vendor, key: Key): [Step, Step] {
  const step =
    (field: keyof Key, name: string, help = ''): Step =>
    async (frame) => {
      key[field] = await editor.ask(frame, {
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

/** Returns the question for a client secret. An empty answer means that the client has none. */
export function clientSecretQuestion(vendor: Vendor, hint: string): Question<string> {
  const what = vendor.needsClientSecret
    ? `Client secret. Without it, ${vendor.label} cannot refresh a token, and you sign in again each time one expires.`
    : 'Client secret, if the client has one.';
  const prompt = [what, hint, vendor.clientSecretHelp].filter(Boolean).join(' ');
  return { prompt, placeholder: 'Client secret', password: true, parse: trimPasted };
}

/** Asks for scopes. The user can tick the vendor's suggestions or type others. */
export function askScopes(editor: Editor, frame: Frame, list: ScopeList): Promise<string[]> {
  if (list.suggested.length) return editor.pickScopes(frame, list);
  return editor.ask(frame, {
    prompt: "Scopes, separated by spaces. Leave it empty for the registration's defaults.",
    value: list.ticked.join(' '),
    typed: (text) => list.changed?.(parseScopes(text)),
    parse: parseScopes,
  });
}
