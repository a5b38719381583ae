// @ts-check
const { randomUUID } = require('node:crypto');
const fs = require('node:fs/promises');
const path = require('node:path');
const vscode = require('vscode');

/** @import { CloudFs, Path, Server, ServerFile, ServerType } from '../../docs/cloudfs.d.ts' */

/** @type {(error: NodeJS.ErrnoException) => never} */
function fail(error) {
  const codes = { ENOENT: 'notFound', ENOTDIR: 'notFound', EEXIST: 'exists', EACCES: 'forbidden', ENOSPC: 'full' };
  throw Object.assign(error, { code: Reflect.get(codes, error.code ?? '') });
}

/** @type {(name: string, stats: import('node:fs').Stats) => ServerFile} */
function fileOf(name, { size, ino, mtimeMs }) {
  return { kind: 'file', name, size, tag: `${ino}-${mtimeMs}-${size}`, modified: Math.floor(mtimeMs) };
}

/** @type {(top: string) => Server} */
function serverAt(top) {
  const on = (/** @type {Path} */ names) => path.join(top, ...names);
  async function stat(/** @type {Path} */ names) {
    const stats = await fs.stat(on(names)).catch((error) => (error.code === 'ENOENT' ? undefined : fail(error)));
    const name = names.at(-1) ?? '';
    return stats?.isDirectory() ? /** @type {const} */ ({ kind: 'folder', name }) : stats && fileOf(name, stats);
  }
  return {
    traits: { nameProblem: (names) => (/^\.*$|\\/.test(names.at(-1) ?? '') ? 'A disk has no such name.' : undefined) },
    stat,
    async *list(folder) {
      const names = (await fs.readdir(on(folder)).catch(fail)).filter((name) => !name.endsWith('.draft~'));
      yield (await Promise.all(names.map((name) => stat([...folder, name])))).filter((entry) => !!entry);
    },
    async read(names, { range }) {
      const handle = await fs.open(on(names)).catch(fail);
      const file = fileOf(names.at(-1) ?? '', await handle.stat());
      return { file, body: handle.createReadStream({ start: range?.start, end: range?.end && range.end - 1 }) };
    },
    // It ignores `condition`. CloudFS finds that out, and compares just before each write instead.
    async write(names, { source, beforeCommit }) {
      const draft = on([...names.slice(0, -1), `${randomUUID()}.draft~`]);
      try {
        await fs.writeFile(draft, source.read(0, source.size), { flush: true }).catch(fail);
        const file = fileOf(names.at(-1) ?? '', await fs.stat(draft));
        await beforeCommit();
        await fs.rename(draft, on(names)).catch(fail);
        return file;
      } finally {
        await fs.rm(draft, { force: true });
      }
    },
    remove: (names, kind) => (kind === 'file' ? fs.unlink(on(names)) : fs.rmdir(on(names))).catch(fail),
    makeFolder: (names) => fs.mkdir(on(names)).catch(fail),
  };
}

/** @type {ServerType} */
const folderType = {
  type: 'folder',
  label: 'Local Folder',
  presets: [
    {
      label: 'Local Folder',
      name: 'local',
      ask: async (questions) => ({ path: await questions.text({ prompt: 'The full path of the folder.' }) }),
    },
  ],
  describe({ path: top }) {
    if (typeof top !== 'string' || !path.isAbsolute(top)) throw new Error('"path" must be the full path of a folder.');
    return { address: path.resolve(top).replaceAll(path.sep, '/') };
  },
  connect: (entry) => serverAt(String(entry.path)),
};

exports.activate = (/** @type {vscode.ExtensionContext} */ context) => {
  /** @type {CloudFs} */
  const cloudFs = vscode.extensions.getExtension('cloudfs.cloudfs')?.exports;
  context.subscriptions.push(cloudFs.getApi(1).registerServerType(folderType));
};
