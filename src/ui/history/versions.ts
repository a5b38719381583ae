/** Earlier versions as read-only files. A URI holds all that is needed to fetch one again, so it survives a reload. */
import * as vscode from 'vscode';
import type { Limits } from '../../drive/surroundings.ts';
import { toFileSystemError } from '../../fsprovider/errors.ts';
import { CloudError, isCloudError } from '../../providers/errors.ts';
import type { History, Revision } from '../../providers/provider.ts';
import { type App, uriIn } from '../app.ts';
import { confirm, nameOf, waitFor } from '../asking.ts';
import { formatBytes, formatTime } from '../format.ts';
import { watchLimits } from '../limits.ts';

export const VERSION_SCHEME = 'cloudfs-version';
const FORMAT = 1;

export interface FileVersion {
  /** Where the file was when its history was listed. */
  readonly file: vscode.Uri;
  /** The provider's id for the file. */
  readonly id: string;
  readonly revision: Revision;
}

export function uriOf({ file, id, revision }: FileVersion): vscode.Uri {
  const { id: revisionId, time, size } = revision;
  const query = JSON.stringify({ v: FORMAT, scheme: file.scheme, id, revision: revisionId, time, size });
  return file.with({ scheme: VERSION_SCHEME, query, fragment: '' });
}

export function versionAt(uri: vscode.Uri): FileVersion {
  const { v, scheme, id, revision, time, size } = fieldsOf(uri.query);
  const isWhole = typeof scheme === 'string' && typeof id === 'string' && typeof revision === 'string';
  if (uri.scheme !== VERSION_SCHEME || v !== FORMAT || !isWhole || typeof time !== 'number') {
    throw new CloudError('notFound', vscode.l10n.t('That is not a version of a cloud file. Use Show Version History.'));
  }
  const file = uri.with({ scheme, query: '' });
  return { file, id, revision: { id: revision, time, size: typeof size === 'number' ? size : undefined } };
}

function fieldsOf(query: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(query) };
  } catch {
    return {};
  }
}

/** The version in the active editor, alone or on the left of a comparison. */
export function shownVersion(): vscode.Uri | undefined {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  const uri = input instanceof vscode.TabInputTextDiff ? input.original : uriIn(input);
  return uri?.scheme === VERSION_SCHEME ? uri : undefined;
}

export function titleOf({ file, revision }: FileVersion): string {
  return `${nameOf(file)} (${formatTime(revision.time)})`;
}

export async function historyAt({ clouds }: App, file: vscode.Uri): Promise<History> {
  const { history } = (await clouds.place(file)).drive.spec.provider;
  if (history) return history;
  throw new CloudError('forbidden', vscode.l10n.t('The service keeps no history of {0}.', nameOf(file)));
}

/** Versions stay in memory and out of the cache, so those of an encrypted folder never reach the disk. */
export class Versions implements vscode.FileSystemProvider {
  readonly onDidChangeFile = new vscode.EventEmitter<vscode.FileChangeEvent[]>().event;
  private readonly app: App;
  private readonly opening = new Map<string, Uint8Array>();
  private limits: Limits | undefined;

  constructor(app: App) {
    this.app = app;
  }

  /** For a command: shows progress, and asks before keeping a version that cannot be read otherwise. */
  async fetch(version: FileVersion): Promise<Uint8Array> {
    const { t } = vscode.l10n;
    const title = t('Fetching {0}', titleOf(version));
    const history = await historyAt(this.app, version.file);
    try {
      return await waitFor(title, (signal) => this.download(version, signal));
    } catch (error) {
      if (!isCloudError(error, 'locked') || !history.keep) throw error;
    }
    await confirm(
      t('Keep {0} forever?', titleOf(version)),
      t(
        'The service gives out this version only once it is kept forever. It then counts against your storage, and CloudFS cannot undo that.',
      ),
      t('Keep Forever'),
    );
    return waitFor(title, async (signal) => {
      await history.keep?.(version.id, version.revision.id, { signal });
      return this.download(version, signal);
    });
  }

  /** Fetches first, so that a question or a failure comes before the editor opens. */
  async show(version: FileVersion, open: (uri: vscode.Uri) => Thenable<unknown>): Promise<void> {
    const uri = uriOf(version);
    this.opening.set(uri.query, await this.fetch(version));
    try {
      await open(uri);
    } finally {
      this.opening.delete(uri.query);
    }
  }

  stat(uri: vscode.Uri): vscode.FileStat {
    try {
      const { time, size = 0 } = versionAt(uri).revision;
      return { type: vscode.FileType.File, ctime: time, mtime: time, size };
    } catch (error) {
      throw toFileSystemError(error);
    }
  }

  async readFile(uri: vscode.Uri): Promise<Uint8Array> {
    try {
      return this.opening.get(uri.query) ?? (await this.download(versionAt(uri)));
    } catch (error) {
      throw toFileSystemError(error);
    }
  }

  watch(): vscode.Disposable {
    return vscode.Disposable.from();
  }

  readDirectory(): [] {
    return [];
  }

  readonly createDirectory = refuse;
  readonly writeFile = refuse;
  readonly delete = refuse;
  readonly rename = refuse;

  private async download(version: FileVersion, signal?: AbortSignal): Promise<Uint8Array> {
    this.checkSize(version, version.revision.size ?? 0);
    const history = await historyAt(this.app, version.file);
    const pieces: Uint8Array[] = [];
    let size = 0;
    for await (const piece of await history.download(version.id, version.revision.id, { signal })) {
      this.checkSize(version, (size += piece.length));
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  private checkSize(version: FileVersion, size: number): void {
    const limit = (this.limits ??= watchLimits(this.app.context)).maxReadBytes();
    if (size <= limit) return;
    const message = vscode.l10n.t(
      "{0} is over the limit of {1} for opening a file. Raise cloudfs.maxFileSize, or use the service's site.",
      titleOf(version),
      formatBytes(limit),
    );
    throw new CloudError('tooLarge', message);
  }
}

function refuse(): never {
  throw vscode.FileSystemError.NoPermissions(vscode.l10n.t('An earlier version cannot be changed.'));
}
