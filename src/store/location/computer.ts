import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** What the choice of a place for our data depends on, handed in so that a test can play any system. */
export interface Computer {
  readonly platform: NodeJS.Platform;
  readonly env: NodeJS.ProcessEnv;
  home(): string;
  workingFolder(): string;
  exists(file: string): boolean;
  /** With links followed. Windows also gives the network path of a mapped drive. Throws if the file is absent. */
  realPath(file: string): string;
  /** The `type` of `statfs`. Throws if the file is absent. */
  fileSystemType(file: string): number;
}

export const thisComputer: Computer = {
  platform: process.platform,
  env: process.env,
  home: () => os.homedir(),
  workingFolder: () => process.cwd(),
  exists: (file) => fs.existsSync(file),
  realPath: (file) => fs.realpathSync.native(file),
  fileSystemType: (file) => fs.statfsSync(file).type,
};

const NETWORK_TYPES: Partial<Record<NodeJS.Platform, Record<string, number>>> = {
  linux: {
    nfs: 0x6969,
    smb: 0x517b,
    smb2: 0xfe534d42,
    cifs: 0xff534d42,
    afs: 0x5346414f,
    kernelAfs: 0x6b414653,
    ceph: 0x00c36400,
    coda: 0x73757245,
  },
  // macOS numbers its other network file systems as it loads them, so their type tells nothing.
  darwin: { nfs: 2 },
};

export function pathsOf({ platform }: Computer): path.PlatformPath {
  return platform === 'win32' ? path.win32 : path.posix;
}

/** A folder that does not exist yet is judged by its nearest parent that does. False if the system does not tell. */
export function isOnNetwork(folder: string, computer: Computer = thisComputer): boolean {
  const isWindows = computer.platform === 'win32';
  if (isWindows && isUnc(folder)) return true;
  try {
    if (isWindows) return isUnc(computer.realPath(folder));
    // A 32-bit system gives the type with a sign.
    return Object.values(NETWORK_TYPES[computer.platform] ?? {}).includes(computer.fileSystemType(folder) >>> 0);
  } catch {
    const parent = pathsOf(computer).dirname(folder);
    return parent !== folder && isOnNetwork(parent, computer);
  }
}

/** `\\host\share` and `\\?\UNC\host\share`, but not `\\?\C:\`. */
function isUnc(file: string): boolean {
  return /^\\\\(?![?.]\\(?!UNC\\))/i.test(file);
}
