/** The system packages that the tests need and npm cannot bring. */
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { findChromium, findOnPath, installAdvice, type SystemPackage } from './programs.ts';

export interface Machine {
  readonly env: NodeJS.ProcessEnv;
  readonly isRoot: boolean;
  /** Empty on a system that always has fonts. */
  readonly fontFolders: readonly string[];
}

export const thisMachine = (): Machine => ({
  env: process.env,
  isRoot: process.getuid?.() === 0,
  fontFolders: process.platform === 'linux' ? ['/usr/share/fonts', '/usr/local/share/fonts'] : [],
});

function missingPackages({ env, fontFolders }: Machine): SystemPackage[] {
  const hasFont = (folder: string): boolean => fs.globSync('**/*.{ttf,otf,ttc}', { cwd: folder }).length > 0;
  const present: Record<SystemPackage, unknown> = {
    chromium: findChromium(env),
    rclone: findOnPath('rclone', env),
    git: findOnPath('git', env),
    // A browser without a font lays out no text.
    'fonts-dejavu-core': fontFolders.length === 0 || fontFolders.some(hasFont),
  };
  return (Object.keys(present) as SystemPackage[]).filter((name) => !present[name]);
}

/** The words to put before `apt-get` to run it as root. Undefined if that would need a password, or cannot be done. */
export function asRoot({ env, isRoot }: Machine): string[] | undefined {
  if (!findOnPath('apt-get', env)) return undefined;
  if (isRoot) return [];
  return spawnSync('sudo', ['-n', 'true'], { env, stdio: 'ignore' }).status === 0 ? ['sudo', '-n'] : undefined;
}

export function install(names: readonly string[], prefix: string[], { env }: Machine): void {
  console.error(`Installing the system packages that the tests need: ${names.join(', ')}...`);
  const aptGet = (...args: string[]): void => {
    // sudo drops the caller's variables. A machine that has just started may still be installing its own updates.
    const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=120'];
    const [program, ...words] = [...prefix, ...command, ...args];
    spawnSync(program!, words, { env, stdio: ['ignore', 2, 2] });
  };
  // One source that is down fails the update, and the others may still have the packages.
  aptGet('update');
  aptGet('install', '-y', '--no-install-recommends', ...names);
}

/** Installs what is missing where it may, and never asks for a password. Returns advice on each package still missing. */
export function provideSystemPackages(machine: Machine = thisMachine()): string[] {
  const missing = missingPackages(machine);
  const prefix = missing.length > 0 && asRoot(machine);
  if (prefix) install(missing, prefix, machine);
  return (prefix ? missingPackages(machine) : missing).map(installAdvice);
}
