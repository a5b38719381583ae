import fs from 'node:fs';
import path from 'node:path';
import { installVsix } from '../../../scripts/lib/code-server.ts';
import {
  type CodeServerProgram,
  type EditorVersion,
  installCodeServer,
} from '../../../scripts/lib/code-server-install.ts';
import { createProfile } from '../../../scripts/lib/profile.ts';
import { temporaryFolder } from '../../../scripts/lib/temporary.ts';
import { buildVsix } from '../../../scripts/lib/vsix.ts';

/** Colours, icons and grammars. The rest cost seconds of processor time at each start. */
const usualBuiltIns =
  /^(theme-(defaults|seti|modern-icons)|markdown-basics|json|javascript|log|media-preview|search-result)$/;

export function chosenVersion(): EditorVersion {
  const version = process.env.CLOUDFS_EDITOR || 'current';
  if (version === 'current' || version === 'oldest') return version;
  throw new Error(`CLOUDFS_EDITOR must be "current" or "oldest", not "${version}".`);
}

async function install(): Promise<string> {
  const program = await installCodeServer(chosenVersion());
  const profile = createProfile(temporaryFolder('build'));
  const vsix = process.env.CLOUDFS_VSIX || path.join(profile.folder, 'cloudfs.vsix');
  if (!process.env.CLOUDFS_VSIX) await buildVsix(vsix);
  installVsix(program, profile, path.resolve(vsix));
  return (process.env.CLOUDFS_INSTALLED_EXTENSIONS = profile.extensions);
}

let installing: Promise<string> | undefined;

/** An extensions folder with the VSIX installed. Built once for this process and all that it starts. */
export async function installedExtensions(): Promise<string> {
  return process.env.CLOUDFS_INSTALLED_EXTENSIONS ?? (installing ??= install());
}

/** Fills `folder` with links to the companion and the wanted built-in extensions. */
export function linkBuiltIns(program: CodeServerProgram, folder: string, wanted: readonly string[] | 'all'): void {
  const link = (target: string): void => fs.symlinkSync(target, path.join(folder, path.basename(target)), 'junction');
  const present = fs.readdirSync(program.builtIns);
  const unknown = wanted === 'all' ? undefined : wanted.find((name) => !present.includes(name));
  if (unknown) throw new Error(`There is no built-in extension "${unknown}" in ${program.builtIns}.`);
  fs.mkdirSync(folder);
  link(path.join(import.meta.dirname, 'companion'));
  // The TypeScript extension looks for its server beside itself.
  if (wanted === 'all' || wanted.includes('typescript-language-features'))
    link(path.join(program.builtIns, 'node_modules'));
  for (const name of present) {
    const isWanted = wanted === 'all' || wanted.includes(name) || usualBuiltIns.test(name);
    const target = path.join(program.builtIns, name);
    if (isWanted && fs.existsSync(path.join(target, 'package.json'))) link(target);
  }
}
