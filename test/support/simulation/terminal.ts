import { duplexPair, Readable } from 'node:stream';
import { CommandBackend } from '../../../src/bridge/backend/command-backend.ts';
import { WindowClient } from '../../../src/bridge/client.ts';
import { Responder } from '../../../src/bridge/responder.ts';
import { run } from '../../../src/command/run.ts';
import { systemClock } from '../../../src/core/base/clock.ts';
import { TerminalPermission } from '../../../src/extension/terminal/permission.ts';
import { windowAccounts } from '../../../src/extension/terminal/window-accounts.ts';
import { signedIn } from './world.ts';

/** Runs the command in this process. Gives its exit code and what it printed. */
export async function runCommand(args, backend, { input = [], isTerminal = false, env = {}, out, ...io } = {}) {
  const printed = { out: [], err: [] };
  const output = (name) => ({ isTerminal, write: async (data) => void printed[name].push(Buffer.from(data)) });
  const code = await run(args, {
    openBackend: async () => (typeof backend === 'function' ? backend() : backend),
    env,
    input: () => Readable.from(input),
    out: out ?? output('out'),
    err: output('err'),
    clock: systemClock,
    catchInterruptions: () => () => {},
    ...io,
  });
  const [bytes, err] = [Buffer.concat(printed.out), printed.err.join('')];
  return { code, out: `${bytes}`, err, bytes };
}

/** An API that takes the simulated server's live tokens. */
export class SimulatedApi {
  requests = [];
  /** Gives the Response to a request with a good token, throws, or never settles. */
  answer = () => Response.json({ ok: true });

  constructor(win) {
    this.win = win;
  }

  fetch = async (url, { method, headers, body, redirect }) => {
    const { clock, world } = this.win;
    const request = { url, method, headers, body: body && `${Buffer.from(body)}`, redirect, at: world.time.now };
    this.requests.push(request);
    await new Promise((resolve) => clock.after(clock.random() * 300, resolve));
    // Without a token, it stands for a server that a redirect led to.
    const live = !headers.authorization || world.server.isLive(headers.authorization.replace('Bearer ', ''));
    return live ? this.answer(request) : new Response('expired', { status: 401 });
  };
}

/** Two streams that stand for the ends of a socket. */
export function socketPair() {
  const ends = duplexPair();
  for (const [end, other] of [ends, ends.toReversed()]) {
    Object.assign(end, { setKeepAlive() {}, setTimeout() {}, ref() {}, unref() {} });
    end.once('close', () => setImmediate(() => other.destroy()));
  }
  return ends;
}

/** The command in a simulated window's terminal, with a pair of streams for the socket. */
export function terminalIn(win, workspace = 'work') {
  const { clock } = win;
  const permission = new TerminalPermission(() => workspace, win.store);
  const source = windowAccounts(
    [win.services],
    () => permission.allowed(),
    () => ({ workspace, folders: ['/work'] }),
  );
  const api = new SimulatedApi(win);
  const network = { ...win.network, fetch: api.fetch };
  const responder = new Responder(new CommandBackend(() => source, network), clock);
  const connections = [];
  const connect = () => {
    const [near, far] = socketPair();
    connections.push(near);
    responder.serve(far);
    return near;
  };
  // Each command is a process of its own.
  const client = () => new WindowClient(async () => ({ socket: connect() }));
  return {
    api,
    permission,
    client,
    connect,
    applixure: (...args) => runCommand(args, client),
    allow: ({ account }, readOnly = false) => permission.allow({ account, readOnly }),
    /** As a window does that dies. */
    hangUp: () => connections.splice(0).forEach((connection) => connection.destroy()),
  };
}

/** A world whose terminal may use ada, or with `withKey` an API key beside her. */
export async function allowed(withKey = false, options = {}) {
  const parts = await signedIn({ watching: true, ...options }, ['read']);
  const session = withKey ? await parts.run(parts.win.signInWithKey('id', 'hush')) : parts.session;
  const terminal = terminalIn(parts.win);
  await parts.run(terminal.allow(session));
  return { ...parts, ...terminal, session };
}
