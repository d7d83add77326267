import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

/** While this file exists, a package's service is not started. */
const POLICY = '/usr/sbin/policy-rc.d';

function isInstalled(name) {
  return spawnSync('dpkg-query', ['-W', '-f=${Status}', name], { encoding: 'utf8' }).stdout === 'install ok installed';
}

/** Installs the missing Debian packages, with their services stopped and disabled. Gives the reason where it cannot. */
export function installPackages(packages) {
  const missing = packages.filter((name) => !isInstalled(name));
  if (!missing.length) return undefined;
  const sudo = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
  const asRoot = (...words) => {
    const [program, ...args] = [...sudo, ...words];
    return spawnSync(program, args, { stdio: ['ignore', 'ignore', 'inherit'] }).status === 0;
  };
  if (!existsSync('/usr/bin/apt-get')) return 'This system has no apt-get.';
  if (!asRoot('true')) return `Install ${missing.join(' ')}, or run "sudo -v" first so that this command can.`;

  console.log(`Installing ${missing.join(', ')}…`);
  const ownPolicy =
    !existsSync(POLICY) && asRoot('sh', '-c', `printf '#!/bin/sh\\nexit 101\\n' >${POLICY} && chmod 755 ${POLICY}`);
  const apt = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'];
  const installed = asRoot(...apt, 'update') && asRoot(...apt, 'install', '-y', '--no-install-recommends', ...missing);
  if (ownPolicy) asRoot('rm', POLICY);
  for (const name of missing)
    if (existsSync(`/lib/systemd/system/${name}.service`) && existsSync('/run/systemd/system'))
      asRoot('systemctl', 'disable', name);
  return installed ? undefined : 'apt-get could not install them: see its message above.';
}

/** The same, but exits with advice where it cannot. */
export function requirePackages(command, packages, where) {
  const problem = installPackages(packages);
  if (!problem) return;
  console.error(`${command} needs these Debian packages: ${packages.join(' ')}\n${problem} ${where}`);
  process.exit(1);
}
