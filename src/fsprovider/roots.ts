/**
 * The stored tree can be older than a workspace folder or a workspace file. So before one of those is reported as
 * missing, the service is asked. Any other miss, such as that of `.git`, is answered without a request.
 */
import * as vscode from 'vscode';
import { Shared } from '../base/shared.ts';
import type { Drive } from '../drive/drive.ts';
import type { Path } from '../drive/view/names.ts';
import { type Clouds, pathOf } from './clouds.ts';
import { isAtOrBelow } from './isAtOrBelow.ts';
import { keyOf } from './keys.ts';

const SETTINGS_FOLDER = '.vscode';

export class Roots implements vscode.Disposable {
  private readonly clouds: Clouds;
  private readonly fire: (events: vscode.FileChangeEvent[]) => void;
  private readonly lookUps = new Shared<boolean>();
  /** The roots that the service has been asked for. A miss below one of them does not ask again. */
  private readonly lookedUp = new Set<string>();
  /** The schemes that this file system has answered for. It ignores workspace folders on other schemes. */
  private readonly schemes = new Set<string>();
  private readonly subscription: vscode.Disposable;

  constructor(clouds: Clouds, fire: (events: vscode.FileChangeEvent[]) => void) {
    this.clouds = clouds;
    this.fire = fire;
    // The editor looks for a folder that is being added before it tells us that it is a root, and adds it regardless.
    this.subscription = vscode.workspace.onDidChangeWorkspaceFolders(({ added }) => {
      for (const { uri } of added)
        if (this.schemes.has(uri.scheme)) this.announceRoot(uri, () => this.lookUpInCloud(uri));
    });
  }

  has(uri: vscode.Uri): boolean {
    const key = keyOf(this.clouds, uri);
    return folders().some((root) => keyOf(this.clouds, root) === key);
  }

  /** After a miss: asks the service if a root is what is missing. True if the look-up is worth repeating. */
  async lookAgain(uri: vscode.Uri): Promise<boolean> {
    this.schemes.add(uri.scheme);
    if (uri.path.endsWith('.code-workspace') || this.has(uri)) return this.lookUpInCloud(uri);
    const key = keyOf(this.clouds, uri);
    for (const root of folders()) {
      const rootKey = keyOf(this.clouds, root);
      if (!isAtOrBelow(key, rootKey) || (this.lookedUp.has(rootKey) && !this.lookUps.has(rootKey))) continue;
      const place = this.clouds.known(root);
      if (place && !place.drive.peek(place.path) && (await this.lookUpInCloud(root))) return true;
    }
    return false;
  }

  /** The editor never looks again at a root that it found missing, unless something is created in it. */
  created(drive: Drive, uris: readonly vscode.Uri[]): void {
    const keys = uris.map((uri) => keyOf(this.clouds, uri));
    for (const root of folders()) {
      const rootKey = keyOf(this.clouds, root);
      if (!keys.some((key) => isAtOrBelow(rootKey, key))) continue;
      this.announceRoot(root, async () => (await drive.find(pathOf(root))) !== undefined);
    }
  }

  dispose(): void {
    this.subscription.dispose();
  }

  private lookUpInCloud(uri: vscode.Uri): Promise<boolean> {
    const key = keyOf(this.clouds, uri);
    this.lookedUp.add(key);
    return this.lookUps.run(key, async () => {
      const { drive, path } = await this.clouds.place(uri);
      return (await drive.findAfresh(path)) !== undefined;
    });
  }

  /** Has the Explorer list the root, and the editor read its settings. */
  private announceRoot(root: vscode.Uri, exists: () => Promise<boolean>): void {
    const announce = async (): Promise<void> => {
      if (!(await exists())) return;
      const { drive, path } = await this.clouds.place(root);
      const hasSettings = (await drive.find([...path, SETTINGS_FOLDER]))?.kind === 'folder';
      const settings = hasSettings ? await drive.children([...path, SETTINGS_FOLDER]) : [];
      // The Explorer refreshes only for an item created inside a folder that it shows. Announcing "." does that even
      // for an empty folder.
      const paths: Path[] = [['.'], ...settings.map(({ name }) => [SETTINGS_FOLDER, name])];
      const uriOf = (below: Path): vscode.Uri => root.with({ path: `/${[...path, ...below].join('/')}` });
      this.fire(paths.map((below) => ({ type: vscode.FileChangeType.Created, uri: uriOf(below) })));
    };
    // The editor's own `stat` of the root will fail in the same way, and that failure is reported.
    announce().catch(() => undefined);
  }
}

function folders(): vscode.Uri[] {
  return (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => uri);
}
