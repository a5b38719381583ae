import * as vscode from 'vscode';
import type { Clouds } from './clouds.ts';
import { keyOf } from './keys.ts';

/** The editor does not report an operation that failed, so one is taken to be over after this long. */
const LONGEST_MS = 60_000;

/**
 * The creations, copies and moves that the editor has announced and not finished. A provider sees them only as single
 * steps: a replacement begins with a deletion, and a copy to another scheme is a series of reads.
 */
export class FileOperations implements vscode.Disposable {
  private readonly clouds: Clouds;
  private readonly targets = new Map<string, { scheme: string; at: number }>();
  private readonly subscriptions: vscode.Disposable[];

  constructor(clouds: Clouds) {
    this.clouds = clouds;
    const events = vscode.workspace;
    this.subscriptions = [
      // A copy is announced as the creation of its target.
      events.onWillCreateFiles(({ files }) => this.begin(files)),
      events.onDidCreateFiles(({ files }) => this.end(files)),
      events.onWillRenameFiles(({ files }) => this.begin(files.map(({ newUri }) => newUri))),
      events.onDidRenameFiles(({ files }) => this.end(files.map(({ newUri }) => newUri))),
      events.onWillDeleteFiles(({ files }) => this.end(files)),
    ];
  }

  hasTarget(uri: vscode.Uri): boolean {
    this.dropOld();
    return this.targets.has(keyOf(this.clouds, uri));
  }

  /** Whether something is on its way to a scheme other than this one. True only once for each such operation. */
  takeTargetsOutside(scheme: string): boolean {
    this.dropOld();
    const outside = [...this.targets].filter(([, target]) => target.scheme !== scheme);
    for (const [key] of outside) this.targets.delete(key);
    return outside.length > 0;
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
  }

  private begin(targets: readonly vscode.Uri[]): void {
    this.dropOld();
    for (const uri of targets) this.targets.set(keyOf(this.clouds, uri), { scheme: uri.scheme, at: Date.now() });
  }

  private end(targets: readonly vscode.Uri[]): void {
    for (const uri of targets) this.targets.delete(keyOf(this.clouds, uri));
  }

  private dropOld(): void {
    for (const [key, { at }] of this.targets) if (Date.now() - at > LONGEST_MS) this.targets.delete(key);
  }
}
