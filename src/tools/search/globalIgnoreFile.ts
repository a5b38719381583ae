import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';

/** The text of Git's global ignore file on this computer: the one that `core.excludesFile` names, or else the default. */
export async function readGlobalIgnoreFile(
  home = os.homedir(),
  configHome = process.env.XDG_CONFIG_HOME || path.join(home, '.config'),
): Promise<string> {
  for (const config of [path.join(home, '.gitconfig'), path.join(configHome, 'git', 'config')]) {
    const named = excludesFileIn(await textOf(config));
    if (named) return textOf(named.replace(/^~(?=[\\/])/, () => home));
  }
  return textOf(path.join(configHome, 'git', 'ignore'));
}

function excludesFileIn(config: string): string | undefined {
  const last = [...config.matchAll(/^[ \t]*excludesfile[ \t]*=[ \t]*(?:"([^"\n]*)"|([^#;\n]*))/gim)].at(-1);
  return (last?.[1] ?? last?.[2])?.trim().replaceAll('\\\\', '\\');
}

/** Like Git, this takes a file that cannot be read for an empty one. */
function textOf(file: string): Promise<string> {
  return fs.readFile(file, 'utf8').catch(() => '');
}
