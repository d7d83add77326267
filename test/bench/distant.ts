import { connect, createServer } from 'node:net';
import { sleep } from '../support/until.ts';

const ROUND_TRIP_MS = 50;

/** Delays the bytes in each direction, and a new connection's by the round trip that its TCP handshake would take. */
export function distant(port) {
  return createServer({ noDelay: true }, async (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    for (const socket of [near, far]) socket.on('error', () => {});
    await sleep(ROUND_TRIP_MS);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('data', (bytes) => setTimeout(() => to.write(bytes), ROUND_TRIP_MS / 2));
      from.on('close', () => setTimeout(() => to.destroy(), ROUND_TRIP_MS / 2));
    }
  }).unref();
}
