import { generate } from 'selfsigned';

/** A private authority, and a server certificate from it for `auth.localhost` and 127.0.0.1. */
export async function privateAuthority(name = 'Test authority') {
  const common = { keyType: 'ec', algorithm: 'sha256' };
  const authority = await generate([{ name: 'commonName', value: name }], {
    ...common,
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'keyUsage', keyCertSign: true },
    ],
  });
  const server = await generate([{ name: 'commonName', value: 'auth.localhost' }], {
    ...common,
    ca: { key: authority.private, cert: authority.cert },
    extensions: [
      {
        name: 'subjectAltName',
        altNames: [
          { type: 2, value: 'auth.localhost' },
          { type: 7, ip: '127.0.0.1' },
        ],
      },
    ],
  });
  return { pem: `${authority.cert.trim()}\n`, tls: { key: server.private, cert: server.cert } };
}
