/** Small files join the outbox, so they can be dropped offline too. Folders and large files stream to the service. */
import path from 'node:path';
import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import { messageOf } from '../../providers/errors.ts';
import type { App } from '../app.ts';
import { checkNotCiphertext } from '../encrypted/ciphertext.ts';
import { type Job, runJob } from '../status/jobs.ts';
import { type Missed, showMissed } from '../status/missed.ts';
import { canStream, stream } from './stream.ts';

const LARGEST_QUEUED_BYTES = 16 * 1024 * 1024;
const NAMES_SHOWN = 10;
const { t } = vscode.l10n;

export interface Source {
  readonly name: string;
  /** Absent for a file that a browser hands over. */
  readonly uri?: vscode.Uri;
  read(): PromiseLike<Uint8Array>;
}

export function sourceAt(uri: vscode.Uri): Source {
  return { name: path.posix.basename(uri.path) || uri.authority, uri, read: () => vscode.workspace.fs.readFile(uri) };
}

export async function upload(app: App, dropped: readonly Source[], folder: vscode.Uri): Promise<void> {
  const place = await app.clouds.place(folder);
  if (dropped.length > 0) await checkNotCiphertext(app, folder);
  // The folder is listed first, so that an error names the folder and not a file that is yet to be made.
  if (dropped.length > 0) await place.drive.children(place.path);
  const taken = new Set<Source>();
  const sources = dropped.filter(({ name, uri }) => String(uri) !== String(vscode.Uri.joinPath(folder, name)));
  for (const source of sources) if (await place.drive.find([...place.path, source.name])) taken.add(source);
  const replaces = taken.size > 0 && (await askToReplace([...taken].map(({ name }) => name)));
  const [first, second] = sources;
  if (!first) return;
  const label = second ? t('Uploading {0} items', sources.length) : t('Uploading "{0}"', first.name);
  const missed = await runJob(label, async (job) => {
    const uploader = new Uploader(app, job);
    for (const source of sources) await uploader.send(source, folder, replaces && taken.has(source));
    return uploader.missed;
  });
  if (missed.length > 0) showMissed(app, t('Not everything was uploaded.'), missed);
}

async function askToReplace(names: readonly string[]): Promise<boolean> {
  const [keep, replace] = [t('Keep Existing'), t('Replace')];
  const listed = names.slice(0, NAMES_SHOWN).join(', ') + (names.length > NAMES_SHOWN ? ', …' : '');
  const detail = t('Folders are combined. Replace overwrites files that have the same name, and deletes nothing.');
  const question = plain(t('The folder already has: {0}', listed));
  const answer = await vscode.window.showWarningMessage(question, { modal: true, detail }, keep, replace);
  if (answer === undefined) throw new vscode.CancellationError();
  return answer === replace;
}

class Uploader {
  readonly missed: Missed[] = [];
  private readonly app: App;
  private readonly job: Job;

  constructor(app: App, job: Job) {
    this.app = app;
    this.job = job;
  }

  /** Records a failure in `missed` instead of throwing it. */
  async send(source: Source, folder: vscode.Uri, replaces: boolean): Promise<void> {
    this.job.signal.throwIfAborted();
    this.job.report(source.name);
    try {
      await this.copy(source, vscode.Uri.joinPath(folder, source.name), replaces);
    } catch (error) {
      this.job.signal.throwIfAborted();
      this.missed.push({ path: source.name, message: messageOf(error) });
    }
  }

  private async copy(source: Source, target: vscode.Uri, replaces: boolean): Promise<void> {
    const { uri } = source;
    const stat = uri && (await vscode.workspace.fs.stat(uri));
    const isFolder = ((stat?.type ?? 0) & vscode.FileType.Directory) !== 0;
    const { drive, path } = await this.app.clouds.place(target);
    const existing = await drive.find(path);
    if (existing && (existing.kind === 'folder') !== isFolder)
      throw new Error(isFolder ? t('A file has that name.') : t('A folder has that name.'));
    if (existing && !isFolder && !replaces) return;
    if (uri && isFolder && String(target).startsWith(`${String(uri).replace(/\/$/, '')}/`))
      throw new Error(t('A folder cannot be copied into itself.'));

    if (uri && stat && canStream(this.app, uri) && (isFolder || stat.size > LARGEST_QUEUED_BYTES)) {
      const options = { job: this.job, replaces, fileSize: isFolder ? undefined : stat.size };
      for (const missed of await stream(this.app, uri, target, options)) this.missed.push(missed);
    } else if (uri && isFolder) {
      await checkNotCiphertext(this.app, target);
      const children = await vscode.workspace.fs.readDirectory(uri);
      if (!existing) await drive.mkdir(path);
      for (const [name, type] of children) {
        if (type & vscode.FileType.SymbolicLink) this.missed.push({ path: name, message: t('It is a link.') });
        else await this.send(sourceAt(vscode.Uri.joinPath(uri, name)), target, replaces);
      }
    } else {
      await drive.save(path, await source.read(), { create: true, overwrite: replaces });
    }
  }
}
