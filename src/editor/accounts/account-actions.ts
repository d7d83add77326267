// What a user can do with a session, from the palette or the account list.
import * as vscode from 'vscode';
import { Failure, isFailure } from '../../base/failure.ts';
import type { Row } from './selection.ts';
import { confirm, say } from '../ui/notifications.ts';

/** The user asked, so a back-off does not apply. */
export async function refresh({ sessions, session }: Row): Promise<void> {
  sessions.refresher.forgetTroubles();
  try {
    await sessions.refresh(session);
    say(`Renewed the token of ${session.account.label}`);
  } catch (error) {
    // An ended session and refused credentials have a notice of their own, with the button that mends them.
    if (sessions.has(session) && !isFailure(error, 'client')) throw error;
  }
}

export async function copyToken({ sessions, session }: Row): Promise<void> {
  const { account, requested } = session;
  const detail =
    'Whoever has it can act as this account until it expires, and every extension and program can read the clipboard.';
  if (!(await confirm(`Copy the access token of ${account.label}?`, detail, 'Copy'))) return;
  const [live] = await sessions.get(requested, account.id);
  if (!live) throw new Failure('input', `The session of ${account.label} has ended. Sign in again.`);
  await vscode.env.clipboard.writeText(live.accessToken);
  say('Copied the access token');
}

/** Ends all of the account's sessions. */
export async function signOut({ sessions, session: { account } }: Row): Promise<void> {
  const detail = `Extensions will get no more tokens for it from ${sessions.server.name}.`;
  if (!(await confirm(`Sign out of ${account.label}?`, detail, 'Sign Out'))) return;
  for (const session of sessions.visible) if (session.account.id === account.id) await sessions.signOut(session.id);
}
