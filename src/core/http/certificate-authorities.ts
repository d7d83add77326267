// Loads the CA certificates from a server's `caFile`.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { rootCertificates } from 'node:tls';
import { Failure, fileErrorReason } from '../base/failure.ts';
import { decodeText } from '../base/json-text.ts';
import type { Peer } from './network.ts';

const MAX_FILE_BYTES = 4 << 20;
/** A DER certificate starts with these bytes and a two-byte length. Other DER structures start the same way. */
const SEQUENCE = Buffer.from([0x30, 0x82]);

export interface CaFile {
  /** The certificates in PEM format. */
  ca: string[];
  /** True if the file includes a root certificate. Without one, no chain can be completed. */
  hasRoot: boolean;
  /** True if the last request succeeded with VS Code's own CAs, so that the next request tries those first. */
  editorsFirst: boolean;
}

/** Finds a single DER certificate, or the certificates in a PKCS #7 (.p7b) chain, which Node cannot parse. */
function certificatesIn(der: Buffer): X509Certificate[] {
  const found: X509Certificate[] = [];
  for (let at = der.indexOf(SEQUENCE); at >= 0; at = der.indexOf(SEQUENCE, at)) {
    try {
      const certificate = new X509Certificate(der.subarray(at, at + 4 + der.readUInt16BE(at + 2)));
      found.push(certificate);
      at += certificate.raw.length;
    } catch {
      at++;
    }
  }
  return found;
}

const GIVE_A_FILE = 'Give the full path of a certificate file in PEM (saved as UTF-8), DER or .p7b format.';
const IS_SYNCED =
  'Settings Sync copies this path between your computers, so the file must exist on each. The path can start with ~/.';

async function readCertificates({ caFile, section, entryName, withoutEditor }: Peer): Promise<X509Certificate[]> {
  // The default server's `caFile` is excluded from Settings Sync, but VS Code syncs `servers` as a whole.
  const isSynced = entryName !== undefined && !withoutEditor;
  const fix = isSynced ? `${IS_SYNCED} ${GIVE_A_FILE}` : GIVE_A_FILE;
  const problem = (what: string) => new Failure('settings', `The file in ${section}.caFile ${what}.`, fix);
  const path = caFile.replace(/^~(?=[/\\])/, homedir);
  let file: Buffer | undefined;
  try {
    const about = await stat(path);
    if (about.isFile() && about.size <= MAX_FILE_BYTES) file = await readFile(path);
  } catch (error) {
    throw problem(`cannot be read (${fileErrorReason(error)})`);
  }
  if (!file) throw problem('is a folder, or larger than 4 MB');
  const text = decodeText(file);
  const blocks = [...text.matchAll(/-----BEGIN (?:(?:TRUSTED |X509 )?CERTIFICATE|PKCS7|CMS)-----([^-]*)/g)];
  const groups = (blocks.length ? blocks.map((block) => Buffer.from(block[1] ?? '', 'base64')) : [file]).map(
    certificatesIn,
  );
  if (groups.some((group) => !group.length)) throw problem('contains no certificate, or a damaged one');
  return groups.flat();
}

/** Returns true if every certificate is a root or was issued by another certificate in the list. */
function isComplete(certificates: X509Certificate[]): boolean {
  return certificates.every(({ issuer }) => certificates.some(({ subject }) => subject === issuer));
}

/** Node 22.15 and later can list the system's CAs. On some Macs, that blocks the thread for up to 40 seconds. */
const LIST_AUTHORITIES = `
  const { getCACertificates, rootCertificates } = require('node:tls');
  const all = getCACertificates ? [...getCACertificates('default'), ...getCACertificates('system')] : rootCertificates;
  require('node:worker_threads').parentPort.postMessage(all);`;

let listing: Promise<string[]> | undefined;

/** Lists Node's and the system's CAs in a worker thread, so that no extension is blocked. */
async function listSystemCas(): Promise<string[]> {
  try {
    const { Worker } = await import('node:worker_threads');
    const worker = new Worker(LIST_AUTHORITIES, { eval: true, execArgv: [] });
    const [authorities] = (await once(worker, 'message')) as [string[]];
    return authorities;
  } catch {
    return [...rootCertificates];
  }
}

export function systemCas(): Promise<string[]> {
  listing ??= listSystemCas();
  return listing;
}

/** Adds the default CAs if an intermediate certificate needs its root, because an agent's `ca` option replaces them. */
async function withRoots(certificates: X509Certificate[]): Promise<string[]> {
  const own = certificates.map(String);
  if (isComplete(certificates)) return own;
  return [...own, ...(await systemCas())];
}

const cache = new Map<string, CaFile & { content: string }>();

/** Loads the server's `caFile`. The file is read every time, so that an edit needs no reload. */
export async function loadCaFile(server: Peer): Promise<CaFile> {
  const certificates = await readCertificates(server);
  const content = certificates.join('');
  const cached = cache.get(server.name);
  if (cached?.content === content) return cached;
  const authorities = {
    content,
    ca: await withRoots(certificates),
    hasRoot: certificates.some(({ issuer, subject }) => issuer === subject),
    editorsFirst: false,
  };
  cache.set(server.name, authorities);
  return authorities;
}

/**
 * Returns the certificates in `caFile` together with the default CAs, because Node's `ca` option replaces the defaults.
 */
export async function allCas(server: Peer): Promise<string[]> {
  const { ca } = await loadCaFile(server);
  return [...new Set([...ca, ...(await systemCas())])];
}
