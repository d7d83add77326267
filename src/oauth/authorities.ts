import { X509Certificate } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import * as tls from 'node:tls';
import { errorCode, Failure } from '../base/failure.ts';
import type { OAuthServer } from './oauth-server.ts';

const MAX_FILE_BYTES = 4 << 20;

/** The certificates in a PEM or DER file, as clean PEM. Throws if there is none or one is damaged. */
function parseCertificates(file: Buffer): string[] {
  // PEM is ASCII, so dropping the zero bytes reads UTF-16 of either order, with or without a BOM.
  const text = file.toString('latin1').replaceAll('\0', '');
  const blocks = [...text.matchAll(/-----BEGIN (?:TRUSTED |X509 )?CERTIFICATE-----([^-]*)/g)];
  const certificates = blocks.length ? blocks.map((block) => Buffer.from(block[1] ?? '', 'base64')) : [file];
  return certificates.map((der) => new X509Certificate(der).toString());
}

async function readCertificates({ caFile, section }: OAuthServer): Promise<string[]> {
  const problem = (what: string) =>
    new Failure('settings', `The file in ${section}.caFile ${what}. Give the full path of a PEM or DER certificate.`);
  const path = caFile.replace(/^~(?=[/\\])/, homedir);
  let file: Buffer | undefined;
  try {
    const about = await stat(path);
    if (about.isFile() && about.size <= MAX_FILE_BYTES) file = await readFile(path);
  } catch (error) {
    throw problem(`cannot be read (${errorCode(error)})`);
  }
  if (!file) throw problem('is a folder, or larger than 4 MB');
  try {
    return parseCertificates(file);
  } catch {
    throw problem('holds no certificate, or a damaged one');
  }
}

/** An agent's `ca` replaces the usual authorities, so they are added back. */
function usualAuthorities(): readonly string[] {
  // Node 22.15 and later can also list the system's.
  const { getCACertificates } = tls as { getCACertificates?: (kind: string) => string[] };
  return getCACertificates ? [...getCACertificates('default'), ...getCACertificates('system')] : tls.rootCertificates;
}

const agents = new Map<string, { trusts: string; agent: object }>();

/** A fetch dispatcher that also trusts the server's `caFile`. The file is read each time, so an edit needs no reload. */
export async function trustingAgent(server: OAuthServer): Promise<object> {
  const certificates = await readCertificates(server);
  const trusts = certificates.join('');
  const known = agents.get(server.section);
  if (known?.trusts === trusts) return known.agent;
  // Not undici's index, which would install itself as the dispatcher of every other extension.
  const { default: Agent } = await import('undici/lib/dispatcher/agent.js');
  const agent = new Agent({ connect: { ca: [...certificates, ...usualAuthorities()] } });
  agents.set(server.section, { trusts, agent });
  return agent;
}
