import * as vscode from 'vscode';
import { toFileSystemError } from './errors.ts';
import type { FileOperations } from './fileOperations.ts';
import type { CloudFileSystem } from './fileSystem.ts';
import { isNamedAsWorkspaceFile, mayConfigure } from './trust/configFiles.ts';
import type { Trust } from './trust/trust.ts';

export interface Guards {
  readonly trust: Trust;
  readonly operations: FileOperations;
  /** Throws if nothing may be put into this folder. */
  checkTarget(folder: vscode.Uri): Promise<void>;
}

/** What the editor is given: a scheme's file system behind the trust gate and the check on where files may be put. */
export class GuardedFileSystem implements vscode.FileSystemProvider {
  readonly onDidChangeFile: vscode.Event<vscode.FileChangeEvent[]>;
  private readonly files: CloudFileSystem;
  private readonly guards: Guards;
  private readonly checks = new Map<string, Promise<void>>();

  constructor(scheme: string, files: CloudFileSystem, guards: Guards) {
    this.files = files;
    this.guards = guards;
    this.onDidChangeFile = (listener) =>
      vscode.Disposable.from(
        files.onDidChangeFile(listener),
        guards.trust.readAgain.on(
          (uri) => uri.scheme === scheme && listener([{ type: vscode.FileChangeType.Changed, uri }]),
        ),
      );
  }

  watch(
    uri: vscode.Uri,
    options: { readonly recursive: boolean; readonly excludes: readonly string[] },
  ): vscode.Disposable {
    return vscode.Disposable.from(this.guards.trust.configuredFolders.noteWatch(uri), this.files.watch(uri, options));
  }

  /**
   * A withheld file still has a `stat` and shows in listings, so that the editor never takes it for absent and
   * overwrites it.
   */
  async stat(uri: vscode.Uri): Promise<vscode.FileStat> {
    const stat = await this.files.stat(uri);
    if (stat.type !== vscode.FileType.File || !isNamedAsWorkspaceFile(uri)) return stat;
    return withFileSystemErrors(async () => (await this.guards.trust.gate()).statOfWorkspaceFile(uri, stat));
  }

  readDirectory(uri: vscode.Uri): Promise<[string, vscode.FileType][]> {
    return this.files.readDirectory(uri);
  }

  async readFile(uri: vscode.Uri): Promise<Uint8Array> {
    const bytes = await this.files.readFile(uri);
    return mayConfigure(uri)
      ? withFileSystemErrors(async () => (await this.guards.trust.gate()).read(uri, bytes))
      : bytes;
  }

  writeFile(
    uri: vscode.Uri,
    bytes: Uint8Array,
    options: { readonly create: boolean; readonly overwrite: boolean },
  ): Promise<void> {
    return this.inOrder(uri, async () => {
      await this.checkTarget(uri);
      if (mayConfigure(uri)) await (await this.guards.trust.gate()).beforeWrite(uri, bytes);
    }).then(() => this.files.writeFile(uri, bytes, options));
  }

  async createDirectory(uri: vscode.Uri): Promise<void> {
    await this.checkTarget(uri);
    await this.files.createDirectory(uri);
  }

  async delete(uri: vscode.Uri, options: { readonly recursive: boolean }): Promise<void> {
    // To replace an item the editor deletes it first. If the new one will be refused, the old one must stay.
    if (this.guards.operations.hasTarget(uri)) await this.checkTarget(uri);
    await withFileSystemErrors(() => this.guards.trust.checkDeletion(uri));
    await this.files.delete(uri, options);
  }

  async rename(source: vscode.Uri, target: vscode.Uri, options: { readonly overwrite: boolean }): Promise<void> {
    await this.checkTarget(target);
    await this.files.rename(source, target, options);
    await this.guards.trust.copied(source, target);
  }

  async copy(source: vscode.Uri, target: vscode.Uri, options: { readonly overwrite: boolean }): Promise<void> {
    await this.checkTarget(target);
    await this.files.copy(source, target, options);
    await this.guards.trust.copied(source, target);
  }

  private checkTarget(item: vscode.Uri): Promise<void> {
    return withFileSystemErrors(() => this.guards.checkTarget(vscode.Uri.joinPath(item, '..')));
  }

  /**
   * Runs the checks of writes to one file in the order of the calls, so that a later write cannot overtake an earlier
   * one.
   */
  private inOrder(uri: vscode.Uri, check: () => Promise<void>): Promise<void> {
    const key = uri.toString().toLowerCase();
    const run = (): Promise<void> => withFileSystemErrors(check);
    const turn = (this.checks.get(key) ?? Promise.resolve()).then(run, run);
    const release = (): void => void (this.checks.get(key) === turn && this.checks.delete(key));
    this.checks.set(key, turn);
    turn.then(release, release);
    return turn;
  }
}

async function withFileSystemErrors<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw toFileSystemError(error);
  }
}
