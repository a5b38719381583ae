import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { bundle } from './bundle.ts';
import { thirdPartyNotices } from './notices.ts';
import { root } from './paths.js';
import { removeFolder, temporaryFolder } from './temporary.ts';

const vsce = path.join(root, 'node_modules/@vscode/vsce/vsce');
const shipped = ['.vscodeignore', 'README.md', 'CHANGELOG.md', 'LICENSE', 'package.nls*.json', 'docs', 'l10n', 'media'];

const readManifest = (): object => JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));

/** Builds the extension into a folder of its own, so that runs can overlap. */
export async function stageExtension(folder: string): Promise<void> {
  const bundled = await bundle(path.join(folder, 'dist'));
  fs.writeFileSync(path.join(folder, 'ThirdPartyNotices.txt'), thirdPartyNotices(bundled));
  for (const name of fs.globSync(shipped, { cwd: root })) {
    fs.cpSync(path.join(root, name), path.join(folder, name), { recursive: true });
  }
  const forUsers = { ...readManifest(), scripts: undefined, allowScripts: undefined };
  fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify(forUsers, undefined, 2));
}

/** Builds the extension and packs it as `file`. `vsceArgs` go to `vsce package`. */
export async function buildVsix(file: string, vsceArgs: string[] = []): Promise<void> {
  const stage = temporaryFolder('package');
  await stageExtension(stage);
  // vsce makes the README's links absolute from the repository's address, and refuses to pack without one.
  const hasAddress = 'repository' in readManifest() || vsceArgs.some((arg) => arg.startsWith('--baseContentUrl'));
  const linkArgs = hasAddress ? [] : ['--allow-missing-repository', '--no-rewrite-relative-links'];
  // The last `--out` counts. One of the caller's own would be relative to the stage, which is then removed.
  const args = [vsce, 'package', '--no-dependencies', ...linkArgs, ...vsceArgs, '--out', file];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: stage, encoding: 'utf8' });
  removeFolder(stage);
  if (status !== 0) throw new Error(`vsce could not pack the extension:\n${stdout}${stderr}`);
}
