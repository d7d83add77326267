import assert from 'node:assert/strict';
import { json } from './server.ts';
import { User } from './user.ts';
import { World } from './world.ts';

export const PRODUCTION = {
  serverUrl: 'https://auth.example',
  clientId: 'app',
  scopes: ['read'],
  apis: { reports: 'https://api.example' },
};
export const CORRECTED = { reports: 'https://api2.example' };

/** Signs Ada in at the production server, and allows her account in the terminal. */
export async function oneServer(settings = PRODUCTION) {
  const world = new World({ watching: true });
  world.configure(settings);
  const win = await world.open();
  const user = new User(win);
  const ada = await world.run(win.signIn('ada', ['read', 'write']));
  await world.run(win.trustAll());
  await world.run(user.terminal.allow(ada));
  async function end(session) {
    world.server.fault = () => json({ error: 'invalid_grant' }, 400);
    await assert.rejects(world.run(win.tokens.refresh(session)), /has ended/);
    world.server.fault = undefined;
  }
  return { world, win, user, ada, end, run: world.run };
}

/** Summarizes the URL of an authorization request. */
export const asked = ({ host, searchParams }) =>
  `${searchParams.get('scope')} as ${searchParams.get('client_id')} at ${host}`;
