import assert from 'node:assert/strict';
import { simulatedJob } from '../../support/simulation/job.ts';

describe("an API key's token that jobs share", () => {
  /** Like many real servers, this one keeps only the newest token of a key alive. */
  function jobWithOneLiveToken() {
    const job = simulatedJob();
    const newestToken = () => [...job.server.accessTokens.keys()].at(-1);
    const printedToken = async (flags = '') => (await job.run(`token${flags}`)).out.trim();
    return { ...job, newestToken, printedToken };
  }

  it('keeps the newer token when the response to a suspended job arrives late', async () => {
    const { world, machine, server, start, newestToken, printedToken } = jobWithOneLiveToken();
    const { fetch } = machine.network;
    let resume;
    machine.network.fetch = async (...args) => {
      machine.network.fetch = fetch;
      const response = await fetch(...args);
      // A suspended process stops the heartbeat of its lock.
      machine.fails = (operation, file) => operation === 'folder.touch' && file.endsWith('.lock');
      await new Promise((resolve) => (resume = resolve));
      return response;
    };
    const suspended = start('token');
    await world.pass(5000);
    assert.equal(await printedToken(), 'access-1');

    resume();
    assert.equal((await world.run(suspended)).out.trim(), newestToken());
    assert.equal(await printedToken(), newestToken());
    assert.equal(server.requests.length, 2);
  });

  it('moves the token to the temporary folder while the home disk is full, and back afterwards', async () => {
    const { world, server, temporaryFiles, newestToken, printedToken } = jobWithOneLiveToken();
    await printedToken();
    for (const diskIsFull of [true, false]) {
      world.diskIsFull = diskIsFull;
      assert.equal(await printedToken(' --refresh'), newestToken());
      assert.equal(await printedToken(), newestToken());
      world.diskIsFull = false;
      assert.equal(await printedToken(), newestToken());
    }
    assert.deepEqual({ requests: server.requests.length, leftOver: temporaryFiles.size }, { requests: 3, leftOver: 0 });
  });
});
