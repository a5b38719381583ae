/** Copies a folder or one large file into the cloud with the folder tools, so that no file is held in memory whole. */
import path from 'node:path';
import * as vscode from 'vscode';
import type { Plan, Progress } from '../../tools/folders/index.ts';
import type { App } from '../app.ts';
import { checkNotCiphertext } from '../encrypted/ciphertext.ts';
import { placeOf, showChanges } from '../folderTools/places.ts';
import { formatBytes } from '../format.ts';
import type { Job } from '../status/jobs.ts';
import type { Missed } from '../status/missed.ts';

const { t } = vscode.l10n;

interface Options {
  readonly job: Job;
  readonly replaces: boolean;
  /** Absent for a folder. */
  readonly fileSize?: number;
}

export function canStream({ clouds }: App, { scheme }: vscode.Uri): boolean {
  return scheme === 'file' || clouds.serviceOf(scheme) !== undefined;
}

export async function stream(app: App, source: vscode.Uri, target: vscode.Uri, options: Options): Promise<Missed[]> {
  const { planTransfer, runPlan } = await import('../../tools/folders/index.ts');
  const { job, replaces, fileSize } = options;
  const isFile = fileSize !== undefined;
  const name = path.posix.basename(target.path);
  const folderOf = (uri: vscode.Uri): vscode.Uri => (isFile ? vscode.Uri.joinPath(uri, '..') : uri);
  const from = await placeOf(app, folderOf(source), job.signal);
  const to = await placeOf(app, folderOf(target), job.signal, !isFile);

  const controls = { signal: job.signal, onProgress: (progress: Progress) => job.report(describe(progress)) };
  // The tools work on folders. These filters keep them from looking at the file's neighbours.
  const filters = isFile ? { exclude: ['*/'], minSize: fileSize, maxSize: fileSize } : {};
  const whole = await planTransfer('copy', from, to, { ...controls, ...filters, skipExisting: !replaces });
  const plan = isFile ? only(name, whole) : whole;
  const written = [...plan.folders, ...plan.transfers].map(({ path }) => path);
  await checkNotCiphertext(app, folderOf(target), written);
  const { failures } = await runPlan(plan, from, to, controls);
  await showChanges(app, [target]);
  job.signal.throwIfAborted();

  const links = plan.skipped.filter(({ reason }) => reason === 'link');
  const missed = [...failures, ...plan.problems, ...links.map(({ path }) => ({ path, message: t('It is a link.') }))];
  if (!isFile) return missed.map(({ path, message }) => ({ path: `${name}/${path}`, message }));
  const isAccountedFor = [missed, plan.transfers, plan.unchanged, plan.skipped].some(({ length }) => length > 0);
  return isAccountedFor ? missed : [{ path: name, message: t('It is a link, or is still being written.') }];
}

function only(name: string, plan: Plan): Plan {
  const isIt = ({ path }: { path: string }): boolean => path.normalize() === name.normalize();
  const transfers = plan.transfers.filter(isIt);
  return {
    ...plan,
    folders: [],
    transfers,
    bytes: transfers.reduce((total, { item }) => total + item.size, 0),
    unchanged: plan.unchanged.filter(isIt),
    skipped: plan.skipped.filter(isIt),
    problems: plan.problems.filter(isIt),
  };
}

function describe({ phase, done, total, bytes, totalBytes }: Progress): string {
  if (phase !== 'transferring') return t('Looking at the files');
  return t('{0} of {1} files, {2} of {3}', done, total, formatBytes(bytes), formatBytes(totalBytes));
}
