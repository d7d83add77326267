import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { WindowClient } from '../../src/bridge/client.ts';
import { MESSAGE_HEADER, OTHER_VERSION, PATH } from '../../src/bridge/messages.ts';
import { hasKeyFor, PipeKey } from '../../src/bridge/pipe-proof.ts';
import { allowed, runCommand, socketPair } from '../support/simulation/terminal.ts';

const DELETE = { command: 'api', method: 'DELETE', target: 'a', query: '', headers: [], scopes: [], bodyBytes: 0 };

describe("a window's socket", () => {
  const post = (connect, path, message) => {
    const headers = { [MESSAGE_HEADER]: btoa(JSON.stringify(message)) };
    return request({ method: 'POST', path, headers, createConnection: connect }).end();
  };

  for (const [name, path, message] of [
    ['of another version', '/protocol/999', DELETE],
    ['that is malformed', PATH, { ...DELETE, headers: [['a']] }],
    ['with a body over the limit', PATH, { ...DELETE, bodyBytes: 33 << 20 }],
  ]) {
    it(`refuses a request ${name}, and sends nothing`, async () => {
      const { connect, api, run } = await allowed();
      const [response] = await run(once(post(connect, path, message), 'response'));
      assert.deepEqual([response.statusCode, api.requests], [400, []]);
    });
  }

  it('sends no write that the command has not heard of', async () => {
    const { connect, api, run } = await allowed();
    const [response] = await run(once(post(connect, PATH, DELETE), 'response'));
    assert.match(String(await run(response.toArray())), /"sent":true,"asksConsent":true/);
    assert.deepEqual(api.requests, []);
  });

  it('holds four large uploads at once, and takes the next when one ends or fails', async () => {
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
    assert.deepEqual([most, api.requests.length, results.at(-1).code], [4, 10, 0]);
  });

  it('makes the command say to reload a window of another version', async () => {
    const server = createServer((_request, response) => response.writeHead(400).end());
    const [socket, far] = socketPair();
    server.emit('connection', far);
    const { code, err } = await runCommand(['token'], new WindowClient(async () => ({ socket })));
    assert.deepEqual([code, err], [3, `applixure: ${OTHER_VERSION}\n`]);
  });
});

describe('the proof that a pipe is a window of this user', () => {
  const own = new PipeKey('own secret');
  const isAccepted = (answer) => {
    const [near, far] = socketPair();
    answer(far);
    return hasKeyFor(`pipe-${own.name}`, near);
  };

  it('is given by the key that the pipe is named after', async () => {
    assert.equal(await isAccepted((far) => own.prove(far, () => {})), true);
  });

  it('is not given by another key, a recorded proof, other bytes or a hang-up', async () => {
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
