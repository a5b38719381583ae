import fs from 'node:fs';
import path from 'node:path';
import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import { loadOnce } from '../../base/loadOnce.ts';
import { messageOf } from '../../providers/errors.ts';
import { pathInside } from '../../tools/workingCopy/paths.ts';
import { type CopyRecord, Registry } from '../../tools/workingCopy/registry.ts';
import type { WorkingCopies } from '../../tools/workingCopy/workingCopies.ts';
import type { WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';
import { type App, showError } from '../app.ts';
import { unlockIfStored } from '../encrypted/index.ts';
import { Throttle } from '../status/throttle.ts';
import type { FileInCopy } from './fileInCopy.ts';

/**
 * Runs the profile's working copies in this window. Every window must, whatever it has open, since any of them may hold
 * a drive's lease. The engine's code is loaded only once there is a copy.
 */
export class Copies implements vscode.Disposable {
  /** Which copies there are, or the status of one. */
  readonly changed = new Emitter();
  readonly load = loadOnce(() => this.start());
  /** True while copies are known to exist and their status is not. */
  isLoading = false;
  private readonly app: App;
  private readonly subscriptions: vscode.Disposable[];
  private engine: WorkingCopies | undefined;
  /** By a copy's id: why its drive could not be opened. */
  private readonly failures = new Map<string, string>();
  /** The ids of the copies whose drive this window has had open, or has tried to open. */
  private readonly tried = new Set<string>();
  private knownIds = '';
  private folders: { readonly shown: string; readonly real: string }[] | undefined;
  private isDisposed = false;

  constructor(app: App) {
    const { accounts, clouds } = app;
    this.app = app;
    // A window that makes a copy also writes to its drive's store, which is how the window with the lease hears of it.
    const throttle = new Throttle(() => this.look());
    this.subscriptions = [
      throttle,
      clouds.drives.changed.on(() => this.load.hasStarted || throttle.request()),
      vscode.window.onDidChangeWindowState(({ focused }) => focused && this.look()),
      vscode.workspace.onDidChangeWorkspaceFolders(() => (this.folders = undefined)),
      accounts.onDidSignIn(() => this.openDrives()),
      accounts.servers.changed.on(() => this.openDrives()),
    ];
    void accounts.ready.then(() => this.look());
  }

  all(): WorkingCopy[] {
    return this.engine?.all() ?? [];
  }

  hasTriedDriveOf({ record }: WorkingCopy): boolean {
    return this.tried.has(record.id);
  }

  /** Why the copy's drive could not be opened, if that was tried. */
  failureOf({ record }: WorkingCopy): string | undefined {
    return this.failures.get(record.id);
  }

  /** The copy that holds a local file or folder, which may be named through a symbolic link. */
  locate(uri: vscode.Uri): FileInCopy | undefined {
    const { engine } = this;
    if (uri.scheme !== 'file' || !engine || this.knownIds === '') return undefined;
    const file = engine.containing(uri.fsPath) ? uri.fsPath : realPathOf(uri.fsPath);
    const copy = engine.containing(file);
    const inside = copy?.pathOf(file);
    return copy && inside !== undefined ? { copy, inside, file: path.join(copy.record.root, inside) } : undefined;
  }

  /** Each URI by which this window may know a local file. The one through a workspace folder comes first. */
  spellings(file: string): vscode.Uri[] {
    const throughLinks = this.workspaceFolders().flatMap(({ shown, real }) => {
      const inside = pathInside(real, file);
      return inside === undefined ? [] : path.join(shown, inside);
    });
    return [...new Set([...throughLinks, file])].map((spelling) => vscode.Uri.file(spelling));
  }

  /** Whether this window's Explorer shows some of the copy. */
  isOpen({ record: { root } }: WorkingCopy): boolean {
    return this.workspaceFolders().some(({ real }) => (pathInside(real, root) ?? pathInside(root, real)) !== undefined);
  }

  /** Call it before the drives shut down. */
  dispose(): void {
    this.isDisposed = true;
    for (const subscription of this.subscriptions.splice(0)) subscription.dispose();
    this.engine?.dispose();
    this.engine = undefined;
  }

  private look(): void {
    this.engine?.refresh();
    this.openDrives();
    if (this.load.hasStarted) return;
    try {
      if (new Registry(this.app.clouds.drives.root).ids().length === 0) return;
      this.load().catch((error: unknown) => this.isDisposed || showError(this.app, error));
    } catch (error) {
      this.app.log.error(`The list of working copies cannot be read. ${messageOf(error)}`);
    }
  }

  private async start(): Promise<WorkingCopies> {
    const { context, clouds, log } = this.app;
    this.isLoading = true;
    try {
      const [{ WorkingCopies }, { UnsavedEditors }] = await Promise.all([
        import('../../tools/workingCopy/workingCopies.ts'),
        import('./unsavedEditors.ts'),
      ]);
      if (this.isDisposed) throw new vscode.CancellationError();
      const engine = (this.engine = new WorkingCopies(clouds.drives));
      this.subscriptions.push(
        engine.changed.on(() => this.follow()),
        new UnsavedEditors({ copies: this, memory: context.workspaceState, log }),
      );
      return engine;
    } finally {
      this.isLoading = false;
      this.follow();
    }
  }

  private follow(): void {
    const ids = this.all()
      .map(({ record }) => record.id)
      .join();
    const areOthers = ids !== this.knownIds;
    this.knownIds = ids;
    if (areOthers) this.openDrives();
    this.changed.fire();
  }

  /** A drive is otherwise opened by its first use, and a window that shows only the local folder never uses it. */
  private openDrives(): void {
    for (const { record, drive } of this.all()) {
      void (drive ? Promise.resolve() : this.openDrive(record))
        .then(
          () => this.failures.delete(record.id),
          (error: unknown) => this.failures.set(record.id, messageOf(error)),
        )
        .then(() => {
          this.tried.add(record.id);
          this.changed.fire();
        });
    }
  }

  private async openDrive({ scheme, authority }: CopyRecord): Promise<void> {
    const { accounts, clouds } = this.app;
    const account = accounts.list().find((one) => one.scheme === scheme && one.id === authority);
    await (account ? clouds.driveOf(account) : unlockIfStored(this.app, scheme, authority));
  }

  private workspaceFolders(): NonNullable<Copies['folders']> {
    return (this.folders ??= (vscode.workspace.workspaceFolders ?? [])
      .filter(({ uri }) => uri.scheme === 'file')
      .map(({ uri }) => ({ shown: uri.fsPath, real: realPathOf(uri.fsPath) })));
  }
}

/** Resolves the links in as much of the path as can be read. */
function realPathOf(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch {
    const parent = path.dirname(file);
    return parent === file ? file : path.join(realPathOf(parent), path.basename(file));
  }
}

let shared: Copies | undefined;

export function copiesOf(app: App): Copies {
  return (shared ??= new Copies(app));
}
