import { authentication, commands } from 'vscode';
import { type Account, send } from './http.ts';

const SCOPES: string[] = []; // None means those that the user signed in with.

export const listAccounts = () => commands.executeCommand<Account[]>('applixure.describeAccounts');

/** Undefined until the user has signed in and allowed this extension. `ask` leads them through both. */
export async function sessionOf({ providerId, id, label }: Account, ask = false) {
  const options = { account: { id, label }, ...(ask ? { createIfNone: true } : { silent: true }) };
  const session = await authentication.getSession(providerId, SCOPES, options);
  return session?.account.id === id ? session : undefined;
}

export async function callApi(account: Account, method: string, path: string, body?: object) {
  const session = await sessionOf(account);
  const reply = session && (await send(account, session.accessToken, { method, path, body }));
  if (!session || reply?.status !== 401) return reply;
  await commands.executeCommand('applixure.refresh', { sessionId: session.id, rejectedToken: session.accessToken });
  const renewed = await sessionOf(account);
  return renewed && send(account, renewed.accessToken, { method, path, body });
}
