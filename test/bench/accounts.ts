// What a refresh costs as the state grows: the real session code, disk and HTTP, with no editor.
import { startHeadless } from '../support/headless.ts';
import { KEY } from '../support/sandbox/index.ts';
import { compare, inTurn } from './report.ts';

async function withAccounts(sandbox, count) {
  const provider = await startHeadless('applixure', { ...sandbox.settings });
  const { config, creator, sessions, tokens } = provider;
  for (let at = 0; at < count; at++) {
    const keyId = `key-${count}-${at}`;
    sandbox.keys[keyId] = KEY.secret;
    await creator.withKey(creator.request(config.server, []), keyId, KEY.secret);
  }
  return { refresh: () => tokens.refresh(sessions.visible[0]), stop: provider.stop };
}

export async function manyAccounts({ applixure }) {
  applixure.reset();
  const sides = [await withAccounts(applixure, 200), await withAccounts(applixure, 1)];
  const [many, one] = await inTurn(
    200,
    sides.map(({ refresh }) => refresh),
  );
  compare('A refresh on loopback', 2, ['200 accounts', many], ['1 account', one]);
  await Promise.all(sides.map(({ stop }) => stop()));
}
