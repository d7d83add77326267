import assert from 'node:assert/strict';
import { READ, useEditor } from '../support/fixture.ts';
import { retry, sleep, until } from '../support/until.ts';

describe("the right person's token, for the right server", () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));
  const userOf = async (session) => (await applixure.whoami(session.accessToken)).user;

  it("never falls back to bob's token for a consumer that is allowed both and chose alice", async () => {
    await win.signIn('applixure', 'alice');
    await win.addPerson('bob', 'Robert');
    const [alice, bob] = await win.accounts();
    await win.consent('applixure', READ, { account: bob });
    const { id } = await win.consent('applixure', READ, { account: alice });
    assert.equal(await userOf(await win.getSession('applixure', READ)), 'alice');
    applixure.lifetime = 1;
    await win.command('applixure.refresh', { sessionId: id });
    await sleep(1100);

    let answer = [503, ''];
    applixure.intercept = (_request, response) => response.writeHead(answer[0]).end(answer[1]);
    await assert.rejects(win.getSession('applixure', READ), /HTTP 503/);
    assert.equal(await userOf(await win.getSession('applixure', READ, { silent: true, account: bob })), 'bob');
    answer = [400, ''];
    assert.equal(await retry(() => win.getSession('applixure', READ)), undefined);
    answer = [400, '{"error":"invalid_grant"}'];
    await until(async () => {
      assert.equal(await win.getSession('applixure', READ), undefined);
      return (await win.labels()).length === 1;
    });
    assert.equal(await win.getSession('applixure', READ), undefined);
    assert.equal(await userOf(await win.consent('applixure', READ)), 'bob');
    assert.equal(await userOf(await win.getSession('applixure', READ)), 'bob');
  });

  it('asks for consent again when another unnamed person signs in after a sign-out', async () => {
    const first = await win.signIn('applixure', 'alice');
    await win.consent('applixure', READ);
    await win.signOut();
    applixure.loggedIn = 'alice';
    assert.notEqual(await win.signIn('applixure', 'bob'), first);
    assert.equal(await win.getSession('applixure', READ), undefined);
    assert.equal(await userOf(await win.consent('applixure', READ)), 'bob');
  });
});
