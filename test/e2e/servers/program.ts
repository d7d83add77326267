import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { close, listen } from '../../support/sandbox/index.ts';
import { retry } from '../../support/until.ts';

/** Loopback, but treated by the editor as any other host: its links are not rewritten, and it goes through a proxy. */
export const HOST = '127.0.0.2';

// Each program and folder is cleaned up at exit.
process.setMaxListeners(50);

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'applixure-server-'));
  process.once('exit', () => rmSync(path, { recursive: true, force: true }));
  return path;
}

const givenPorts = new Set();

/** The system may offer a port again before the program that got it listens, so none is given twice. */
export async function freePort() {
  const server = createServer();
  const port = await listen(server, HOST).finally(() => close(server));
  if (givenPorts.has(port)) return freePort();
  givenPorts.add(port);
  return port;
}

/** Runs a program until the result is called or the tests end, and waits until it listens on `port`. */
export async function startProgram(program, args, port, options = {}) {
  const child = spawn(program, args, { ...options, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const stop = () => void (child.exitCode ?? child.signalCode ?? process.kill(-child.pid, 'SIGKILL'));
  process.prependOnceListener('exit', stop);
  await retry(async () => {
    const socket = connect(port, HOST);
    await once(socket, 'connect').catch(() => Promise.reject(new Error(`${program} does not listen:\n${output}`)));
    socket.destroy();
  });
  return stop;
}
