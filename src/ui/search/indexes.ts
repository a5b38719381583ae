import type * as vscode from 'vscode';
import type { FileIndex, SearchScope } from '../../tools/search/index.ts';
import type { App } from '../app.ts';
import { scopeOf } from './folders.ts';
import { LocalDrive } from './localDrive.ts';

const KEPT_MS = 10 * 60_000;

/** Keeps the indexes that were used last, so that Go to Cloud File opens at once. Each holds a thread. */
export class Indexes implements vscode.Disposable {
  private readonly app: App;
  private readonly kept = new Map<string, FileIndex>();
  private expiry: NodeJS.Timeout | undefined;

  constructor(app: App) {
    this.app = app;
  }

  async of(folder: vscode.Uri): Promise<FileIndex> {
    clearTimeout(this.expiry);
    const { FileIndex } = await import('../../tools/search/index.ts');
    const scope = await scopeOf(this.app, folder, 'names');
    const known = this.kept.get(folder.toString());
    if (known && !known.isClosed && isSame(known.scope, scope)) return known;
    known?.dispose();
    const index = new FileIndex(scope);
    this.kept.set(folder.toString(), index);
    return index;
  }

  /** Closes all but the indexes of these folders now, and those once they have gone unused. */
  keepOnly(folders: readonly vscode.Uri[]): void {
    for (const [key, index] of this.kept) {
      if (folders.some((folder) => folder.toString() === key)) continue;
      index.dispose();
      this.kept.delete(key);
    }
    clearTimeout(this.expiry);
    if (folders.length > 0) this.expiry = setTimeout(() => this.dispose(), KEPT_MS);
  }

  dispose(): void {
    this.keepOnly([]);
  }
}

function isSame(a: SearchScope, b: SearchScope): boolean {
  const rules = ({ excludeSetting, ignoreSetting, settingRoot }: SearchScope): string =>
    JSON.stringify([excludeSetting, ignoreSetting, settingRoot]);
  return (a.drive === b.drive || a.drive instanceof LocalDrive) && rules(a) === rules(b);
}
