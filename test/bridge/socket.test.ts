import assert from 'node:assert/strict';
import { once } from 'node:events';
import { WindowClient } from '../../src/bridge/client.ts';
import { OTHER_VERSION, PROTOCOL } from '../../src/bridge/messages.ts';
import { hasKeyFor, PipeKey } from '../../src/bridge/pipe-proof.ts';
import { describeError } from '../../src/core/api/command-error.ts';
import { allowed, runCommand, socketPair } from '../support/simulation/terminal.ts';

const DELETE = { command: 'api', method: 'DELETE', target: 'a', query: '', headers: [], scopes: [], bodyBytes: 0 };

describe("a window's socket", () => {
  /** Sends one message and no consent. Returns all that the window says before the connection ends or falls silent. */
  async function answersTo({ connect, pass }, message) {
    const socket = connect();
    let answers = '';
    socket.on('data', (chunk) => (answers += chunk)).write(`${JSON.stringify({ protocol: PROTOCOL, ...message })}\n`);
    await pass(5000);
    socket.destroy();
    await pass(5000);
    return answers;
  }

  for (const [name, message] of [
    ['of another version', { ...DELETE, protocol: 999 }],
    ['that is malformed', { ...DELETE, headers: [['a']] }],
    ['with a body over the limit', { ...DELETE, bodyBytes: 33 << 20 }],
  ]) {
    it(`rejects a socket request ${name}, and sends nothing to the API`, async () => {
      const parts = await allowed();
      assert.deepEqual(JSON.parse(await answersTo(parts, message)), { error: OTHER_VERSION });
      assert.deepEqual(parts.api.requests, []);
    });
  }

  it('sends a write only after the command has confirmed it', async () => {
    const parts = await allowed();
    assert.match(await answersTo(parts, DELETE), /"sent":true,"asksConsent":true/);
    assert.deepEqual(parts.api.requests, []);
  });

  it('reads at most four large uploads at once, and starts the next when one ends or fails', async () => {
    const { client, api, run, win } = await allowed();
    let held = 0;
    let most = 0;
    api.answer = async () => {
      most = Math.max(most, ++held);
      await new Promise((resolve) => win.clock.after(20_000, resolve));
      held--;
      if (api.requests.length <= 4) throw new Error('It broke.');
      return Response.json({});
    };
    const args = ['api', 'a', '-X', 'PUT', '--input', '-', '-H', 'content-type: text/plain'];
    const upload = () => runCommand(args, client, { input: [Buffer.alloc((1 << 20) + 1)] });
    const results = await run(Promise.all(Array.from({ length: 10 }, upload)));
    assert.deepEqual(
      { most, requestCount: api.requests.length, code: results.at(-1).code },
      { most: 4, requestCount: 10, code: 0 },
    );
  });

  it('tells the user to reload a window that runs a different version', async () => {
    const [socket, far] = socketPair();
    far.once('data', () => far.write('HTTP/1.1 400 Bad Request\r\n\r\n'));
    const { code, err } = await runCommand(['token'], new WindowClient(async () => ({ socket })));
    assert.deepEqual({ code, err }, { code: 3, err: `applixure: ${describeError(OTHER_VERSION)}\n` });
  });
});

describe('the proof that a pipe is a window of this user', () => {
  const own = new PipeKey('own secret');
  const isAccepted = (answer) => {
    const [near, far] = socketPair();
    answer(far);
    return hasKeyFor(`pipe-${own.name}`, near);
  };

  it("accepts a pipe whose window signs the challenge with the pipe's key", async () => {
    assert.equal(await isAccepted((far) => own.prove(far, () => {})), true);
  });

  it('rejects a pipe that responds with another key, a replayed proof, other bytes or nothing', async () => {
    const [recorder, far] = socketPair();
    own.prove(far, () => {});
    recorder.write(Buffer.alloc(32));
    const [recorded] = await once(recorder, 'data');
    const answers = [
      (socket) => new PipeKey('another secret').prove(socket, () => {}),
      (socket) => socket.write(recorded),
      (socket) => socket.write('HTTP/1.1 200 OK\r\n\r\n'),
      (socket) => socket.destroy(),
    ];
    assert.deepEqual(await Promise.all(answers.map(isAccepted)), [false, false, false, false]);
  });
});
