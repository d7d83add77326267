// Proves that a named pipe belongs to one of the user's windows. On Windows, any user can create a pipe with an unused
// name. The name is therefore the hash of a public key, and the window proves that it has the private key before the
// command sends anything. The private key is kept in the encrypted state, which only its user can read.
import { createHash, createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign, verify } from 'node:crypto';
import { once } from 'node:events';
import type { Socket } from 'node:net';

const PROOF_MS = 5_000;
const CHALLENGE_BYTES = 32;
const SIGNATURE_BYTES = 64;
/** The PKCS #8 prefix that precedes the 32 bytes of an Ed25519 private key. */
const PKCS8_START = Buffer.from('302e020100300506032b657004220420', 'hex');

const sha256 = (data: string | Buffer) => createHash('sha256').update(data).digest();
const nameOf = (publicKey: Buffer) => sha256(publicKey).toString('hex').slice(0, 32);

async function firstBytes(socket: Socket): Promise<Buffer> {
  const closed = new AbortController();
  socket.once('close', () => closed.abort());
  const signal = AbortSignal.any([closed.signal, AbortSignal.timeout(PROOF_MS)]);
  const [bytes] = (await once(socket, 'data', { signal })) as [Buffer];
  return bytes;
}

/** The key pair with which one workspace proves that it owns its pipe. */
export class PipeKey {
  /** The hash of the public key, which is used as the last part of the pipe's name. */
  readonly name: string;
  private readonly privateKey: KeyObject;
  private readonly publicKey: Buffer;

  constructor(secret: string) {
    const key = Buffer.concat([PKCS8_START, sha256(secret)]);
    this.privateKey = createPrivateKey({ key, format: 'der', type: 'pkcs8' });
    this.publicKey = createPublicKey(this.privateKey).export({ format: 'der', type: 'spki' });
    this.name = nameOf(this.publicKey);
  }

  /** Signs the command's challenge, and then passes the connection to `serve`. */
  async prove(socket: Socket, serve: (socket: Socket) => void): Promise<void> {
    socket.on('error', () => undefined);
    const challenge = await firstBytes(socket).catch(() => undefined);
    if (challenge?.length !== CHALLENGE_BYTES) return void socket.destroy();
    serve(socket);
    socket.write(Buffer.concat([sign(null, challenge, this.privateKey), this.publicKey]));
  }
}

/** Checks that the listener has the private key for this pipe. Only a random challenge is sent to it. */
export async function hasKeyFor(address: string, socket: Socket): Promise<boolean> {
  const challenge = randomBytes(CHALLENGE_BYTES);
  socket.write(challenge);
  try {
    const proof = await firstBytes(socket);
    const key = proof.subarray(SIGNATURE_BYTES);
    const signature = proof.subarray(0, SIGNATURE_BYTES);
    return address.endsWith(nameOf(key)) && verify(null, challenge, { key, format: 'der', type: 'spki' }, signature);
  } catch {
    return false;
  }
}
