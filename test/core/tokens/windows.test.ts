import assert from 'node:assert/strict';
import { sleep } from '../../../src/core/base/clock.ts';
import { signedIn } from '../../support/simulation/world.ts';

for (const host of ['desktop', 'browser']) {
  describe(`several windows (${host})`, () => {
    it('sends one refresh for each expiry across all windows', async () => {
      const { world, win, server, run, pass } = await signedIn({ host });
      const windows = [win, await world.open(), await world.open()];
      for (let expiry = 1; expiry <= 10; expiry++) {
        await pass(101_000);
        for (const token of await run(Promise.all(windows.map((each) => each.token()))))
          assert.ok(server.isLive(token));
        assert.equal(world.refreshes().length, expiry);
      }
    });

    it('recovers from eight 401 responses in several windows with one refresh', async () => {
      const { world, win, session, server, run } = await signedIn({ host });
      const windows = [win, await world.open(), await world.open()];
      const recover = async (_, call) => {
        const window = windows[call % 3];
        await sleep(window.clock, call * 70);
        await window.tokens.refresh(window.sessions.visible[0], session.accessToken);
        return window.token();
      };
      const tokens = await run(Promise.all(Array.from({ length: 8 }, recover)));
      assert.equal(tokens.filter((token) => server.isLive(token)).length, 8);
      assert.equal(world.refreshes().length, 1);
    });

    it("waits for another window's refresh of a fresh token, even in a window that opens during the refresh", async () => {
      const { world, win, session, server, run, pass } = await signedIn({ host, watching: true });
      const other = await world.open();
      server.latency = 3000;
      win.tokens.refresh(session);
      await pass(100);
      assert.deepEqual(await run(Promise.all([other.token(), world.add().token()])), ['access-1', 'access-1']);
      await pass(1000);
      const touches = other.touches;
      assert.ok(server.isLive(await other.token()));
      assert.equal(other.touches, touches);
    });

    for (const seconds of [13, 20, 55]) {
      it(`waits for a token response that takes ${seconds} s, and sends the refresh token only once`, async () => {
        const { world, win, server, run, pass } = await signedIn({ host });
        const other = await world.open();
        await pass(101_000);
        server.latency = seconds * 1000;
        for (let call = 0; call < seconds; call++) {
          for (const window of [win, other]) window.token().catch(() => {});
          await pass(1000);
        }
        await pass(1000);
        for (const window of [win, other]) assert.ok(server.isLive(await run(window.token())));
        assert.equal(world.refreshes().length, 1);
        assert.deepEqual(win.tokens.failing(), []);
        assert.deepEqual(other.tokens.failing(), []);
      });
    }

    it('waits less than four seconds for a window that was killed while it held the lock', async () => {
      const { world, win, server, run, pass } = await signedIn({ host });
      const other = await world.open();
      await pass(101_000);
      win.token();
      await pass(40);
      win.crash();
      assert.ok([...world.files.keys()].some((file) => file.endsWith('.lock')));
      const asked = world.time.now;
      assert.ok(server.isLive(await run(other.token())));
      assert.ok(world.time.now - asked < 4000);
    });

    it('does not take the lock from a window that is only slow', async () => {
      const { world, win, server, run, pass } = await signedIn({ host });
      const other = await world.open();
      server.latency = 10_000;
      await pass(101_000);
      assert.deepEqual(await run(Promise.all([win.token(), other.token()])), ['access-1', 'access-1']);
    });

    it('is not blocked permanently by a window whose secret storage has stopped responding', async () => {
      const { world, win, server, run, pass } = await signedIn({ host });
      const other = await world.open();
      await pass(101_000);
      win.hangs = (operation) => operation.startsWith('secrets');
      win.token().catch(() => {});
      await pass(50);
      assert.ok(server.isLive(await run(other.token())));
    });

    it('keeps a rotated token when its window crashes right after returning it', async () => {
      const { world, win, server, run, pass } = await signedIn({ host });
      await pass(101_000);
      await run(win.token().then(() => win.crash()));
      await pass(101_000);
      assert.ok(server.isLive(await run((await world.open()).token())));
    });

    for (const where of ['the same window', 'another window']) {
      it(`lets a sign-out in ${where} win against a refresh in progress, and revokes the new tokens`, async () => {
        const { world, win, session, server, run, pass } = await signedIn({ host, vendor: 'axway' });
        const signer = where === 'another window' ? await world.open() : win;
        await pass(101_000);
        const token = win.token();
        await pass(60);
        await run(signer.signOut.account(session.account.id));
        assert.equal(await run(token), undefined);
        await pass(1000);
        assert.deepEqual((await world.open()).sessions.visible, []);
        assert.doesNotMatch([...world.secrets.values()].join(), /refresh-/);
        assert.ok(server.requests.some(({ params }) => params.token === 'refresh-1'));
      });
    }

    it("keeps one window's sign-in when an outdated window writes, and never undoes a sign-out", async () => {
      const { world, win, session, run } = await signedIn({ host });
      const stale = await world.open();
      await run(win.signIn('grace'));
      await run(win.signOut.account(session.account.id));
      await run(stale.signIn('alan'));
      assert.deepEqual(
        (await world.open()).sessions.visible.map(({ account }) => account.label),
        ['grace', 'alan'],
      );
    });

    it('shares a client secret that was entered in one window with the others', async () => {
      const { world, win, run } = await signedIn({ host });
      const other = await world.open();
      await run(win.clients.setSecret(win.config.server, 'hush'));
      assert.equal(await run(other.clients.secret(other.config.server)), 'hush');
      await run(other.clients.setSecret(other.config.server, ''));
      assert.equal(await run(win.clients.secret(win.config.server)), undefined);
    });
  });
}
