/** Debian's packages of the servers that `npm run test:servers` starts. */
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { asRoot, install, type Machine, thisMachine } from './system-packages.ts';

const PACKAGES = [
  ...['radosgw', 'ceph-mon', 'ceph-osd'],
  ...['swift', 'swift-proxy', 'swift-account', 'swift-container', 'swift-object', 'memcached'],
  'apache2-bin',
  ...['php-cli', 'php-sabre-dav', 'php-xml', 'php-mbstring'],
];

/** A package runs this program, if there is one, before it starts a service. The status 101 forbids the start. */
const SERVICE_POLICY = '/usr/sbin/policy-rc.d';
const FORBIDDEN = 101;

function missingPackages({ env }: Machine): string[] {
  const format = '--showformat=${Package} ${db:Status-Status}\n';
  const { stdout } = spawnSync('dpkg-query', ['--show', format, ...PACKAGES], { env, encoding: 'utf8' });
  const lines = stdout?.split('\n') ?? [];
  return PACKAGES.filter((name) => !lines.includes(`${name} installed`));
}

/** Left to themselves, the packages would start their servers, some of them open to the network. */
function installWithoutStarting(names: string[], prefix: string[], machine: Machine, policy: string): void {
  const runAsRoot = (...command: string[]): void => {
    const [program, ...words] = [...prefix, ...command];
    spawnSync(program!, words, { env: machine.env, stdio: ['ignore', 2, 2] });
  };
  // A policy that the machine already has is its owner's, and stays as it is.
  const isOurs = !fs.existsSync(policy);
  if (isOurs) runAsRoot('sh', '-c', `printf '#!/bin/sh\\nexit ${FORBIDDEN}\\n' > "$0" && chmod 755 "$0"`, policy);
  try {
    if (spawnSync(policy, ['memcached', 'start']).status === FORBIDDEN) install(names, prefix, machine);
    else console.error(`Nothing was installed, because ${policy} would let the packages start their services.`);
  } finally {
    if (isOurs) runAsRoot('rm', '-f', policy);
  }
}

/** Installs what is missing where it may, and never asks for a password. Returns the packages still missing. */
export function provideServerPackages(machine: Machine = thisMachine(), policy = SERVICE_POLICY): string[] {
  const missing = missingPackages(machine);
  const prefix = missing.length > 0 && asRoot(machine);
  if (!prefix) return missing;
  installWithoutStarting(missing, prefix, machine, policy);
  return missingPackages(machine);
}
