// Any user can take a free pipe's name on Windows. So the name is the hash of a public key, and a window proves that it
// has the private one before the command sends it anything. That key is in the sealed state, which only its user can open.
import { createHash, createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign, verify } from 'node:crypto';
import { once } from 'node:events';
import type { Socket } from 'node:net';

const PROOF_MS = 5_000;
const CHALLENGE_BYTES = 32;
const SIGNATURE_BYTES = 64;
/** What stands before an Ed25519 private key's 32 bytes in PKCS #8. */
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

/** A workspace's key. */
export class PipeKey {
  /** For the end of its address. */
  readonly name: string;
  private readonly privateKey: KeyObject;
  private readonly publicKey: Buffer;

  constructor(secret: string) {
    const key = Buffer.concat([PKCS8_START, sha256(secret)]);
    this.privateKey = createPrivateKey({ key, format: 'der', type: 'pkcs8' });
    this.publicKey = createPublicKey(this.privateKey).export({ format: 'der', type: 'spki' });
    this.name = nameOf(this.publicKey);
  }

  /** Answers the command's challenge, and then gives the connection to `serve`. */
  async prove(socket: Socket, serve: (socket: Socket) => void): Promise<void> {
    socket.on('error', () => undefined);
    const challenge = await firstBytes(socket).catch(() => undefined);
    if (challenge?.length !== CHALLENGE_BYTES) return void socket.destroy();
    serve(socket);
    socket.write(Buffer.concat([sign(null, challenge, this.privateKey), this.publicKey]));
  }
}

/** Sends only random bytes. */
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
