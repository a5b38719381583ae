/** Debian's packages of the servers that `npm run test:servers` starts. */
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { asRoot, install, type Machine, thisMachine } from './system-packages.ts';

const PACKAGES = [
  ...['radosgw', 'ceph-mon', 'ceph-osd'],
  ...['swift', 'swift-proxy', 'swift-account', 'swift-container', 'swift-object', 'memcached'],
  'apache2-bin',
  ...['php-cli', 'php-sabre-dav', 'php-xml', 'php-mbstring'],
];

export interface ServiceFiles {
  /** A package runs this program, if there is one, before it starts a service. */
  readonly policy: string;
  /** The folder of links to the services that start with the machine. */
  readonly atBoot: string;
}

const DEBIAN: ServiceFiles = { policy: '/usr/sbin/policy-rc.d', atBoot: '/etc/systemd/system/multi-user.target.wants' };
/** The policy's exit status that forbids a start. */
const FORBIDDEN = 101;

function missingPackages({ env }: Machine): string[] {
  const format = '--showformat=${Package} ${db:Status-Status}\n';
  const { stdout } = spawnSync('dpkg-query', ['--show', format, ...PACKAGES], { env, encoding: 'utf8' });
  const lines = stdout?.split('\n') ?? [];
  return PACKAGES.filter((name) => !lines.includes(`${name} installed`));
}

/** Left to themselves, the packages would start their servers now and at every boot, some open to the network. */
function installWithoutStarting(
  names: string[],
  prefix: string[],
  machine: Machine,
  { policy, atBoot }: ServiceFiles,
): void {
  const runAsRoot = (...command: string[]): void => {
    const [program, ...words] = [...prefix, ...command];
    spawnSync(program!, words, { env: machine.env, stdio: ['ignore', 2, 2] });
  };
  const enabled = (): string[] => fs.globSync('*', { cwd: atBoot }).map((name) => path.join(atBoot, name));
  const enabledBefore = enabled();
  // A policy that the machine already has is its owner's, and stays as it is.
  const isOurs = !fs.existsSync(policy);
  if (isOurs) runAsRoot('sh', '-c', `printf '#!/bin/sh\\nexit ${FORBIDDEN}\\n' > "$0" && chmod 755 "$0"`, policy);
  try {
    if (spawnSync(policy, ['memcached', 'start']).status === FORBIDDEN) install(names, prefix, machine);
    else console.error(`Nothing was installed, because ${policy} would let the packages start their services.`);
  } finally {
    runAsRoot('rm', '-f', ...(isOurs ? [policy] : []), ...enabled().filter((link) => !enabledBefore.includes(link)));
  }
}

/** Installs what is missing where it may, and never asks for a password. Returns the packages still missing. */
export function provideServerPackages(machine: Machine = thisMachine(), files = DEBIAN): string[] {
  const missing = missingPackages(machine);
  const prefix = missing.length > 0 && asRoot(machine);
  if (!prefix) return missing;
  installWithoutStarting(missing, prefix, machine, files);
  return missingPackages(machine);
}
