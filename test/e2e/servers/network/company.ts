// A company's network on loopback: a private authority, nginx in front of the sandbox, squid and tinyproxy.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, HOST, startProgram, temporaryFolder } from '../program.ts';

/** nginx's sites, by what is special about each. */
const SITES = {
  good: '',
  otherPort: '',
  noIntermediate: '',
  trustedByEditor: '',
  clientCertificate: 'ssl_verify_client on; ssl_client_certificate root.pem;',
  basicLogin: 'auth_basic gateway; auth_basic_user_file passwords;',
};
const CERTIFICATES = { noIntermediate: 'server.pem', trustedByEditor: 'public-server.pem' };

function makeCertificates(home) {
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd: home, stdio: 'pipe' });
  const issue = (name, issuer, key = name) => {
    const signer = issuer ? ` -CA ${issuer}.pem -CAkey ${issuer}.key` : '';
    const use =
      key === 'server'
        ? `basicConstraints=CA:FALSE -addext subjectAltName=IP:${HOST}`
        : 'basicConstraints=critical,CA:TRUE';
    if (key === name) openssl(`ecparam -genkey -name prime256v1 -out ${key}.key`);
    openssl(`req -x509 -new -key ${key}.key -subj /CN=${name} -days 2 -out ${name}.pem -addext ${use}${signer}`);
  };
  for (const args of [
    ['root'],
    ['intermediate', 'root'],
    ['server', 'intermediate'],
    ['public'],
    ['public-server', 'public', 'server'],
  ])
    issue(...args);
  const bundle = (name, ...parts) =>
    writeFileSync(join(home, name), parts.map((part) => readFileSync(join(home, `${part}.pem`))).join(''));
  bundle('chain.pem', 'server', 'intermediate');
  bundle('authorities.pem', 'intermediate', 'root');
  for (const format of ['DER', 'PEM'])
    openssl(`crl2pkcs7 -nocrl -certfile authorities.pem -outform ${format} -out ${format}.p7b`);
}

export async function startCompany(backend) {
  const home = temporaryFolder();
  const file = (name, text) => (writeFileSync(join(home, name), text), join(home, name));
  const ports = {};
  for (const name of [...Object.keys(SITES), 'down', 'squid', 'tinyproxy', 'TLS 1.2', 'TLS 1.3'])
    ports[name] = await freePort();
  makeCertificates(home);
  file('passwords', 'someone:{PLAIN}else\n');

  const sites = Object.entries(SITES).map(
    ([
      name,
      special,
    ]) => `server { listen ${HOST}:${ports[name]} ssl; ssl_certificate ${CERTIFICATES[name] ?? 'chain.pem'};
      ssl_certificate_key server.key; ${special} location / { proxy_pass ${backend}; } }`,
  );
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const nginx = `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
    http { access_log off; ${temporary.join(' ')} ${sites.join('\n')} }`;
  // Both proxies connect to nothing but these servers.
  const squid = `http_port ${HOST}:${ports.squid}
    acl own dst ${HOST}
    acl SSL_ports port ${ports.good} ${ports.down}
    http_access allow own SSL_ports
    http_access deny all
    visible_hostname localhost
    dns_nameservers 127.0.0.1
    pinger_enable off
    access_log none
    cache_log /dev/null
    pid_filename none\n`;
  const tinyproxy = [
    `Listen ${HOST}`,
    `Port ${ports.tinyproxy}`,
    `Filter "${file('hosts', `^${HOST}$\n`)}"`,
    'FilterDefaultDeny Yes',
    'Timeout 60',
    '',
  ];
  // nginx always finishes the handshake, so OpenSSL's own server stands for those that refuse it.
  const strict = (version) =>
    `s_server -accept ${HOST}:${ports[`TLS 1.${version}`]} -tls1_${version} -cert server.pem -cert_chain intermediate.pem -key server.key -Verify 1 -www`.split(
      ' ',
    );

  const stops = await Promise.all([
    startProgram('/usr/sbin/nginx', ['-e', 'stderr', '-p', home, '-c', file('nginx.conf', nginx)], ports.good),
    startProgram('/usr/sbin/squid', ['-N', '-f', file('squid.conf', squid)], ports.squid),
    startProgram('tinyproxy', ['-d', '-c', file('tinyproxy.conf', tinyproxy.join('\n'))], ports.tinyproxy),
    ...[2, 3].map((version) => startProgram('openssl', strict(version), ports[`TLS 1.${version}`], { cwd: home })),
  ]);
  return {
    path: (name) => join(home, name),
    url: (name, scheme = 'https') => `${scheme}://${HOST}:${ports[name]}`,
    stop: () => stops.forEach((stop) => stop()),
  };
}
