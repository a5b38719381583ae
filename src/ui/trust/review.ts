/** Shows a withheld file as read-only text. It comes from a scheme that is no file system, so nothing applies it. */
import * as vscode from 'vscode';
import type { Path } from '../../drive/view/names.ts';
import { CONFIG_PATHS } from '../../fsprovider/trust/configFiles.ts';
import type { TrustSubject } from '../../fsprovider/trust/gate.ts';
import type { App } from '../app.ts';

const SCHEME = 'cloudfs-review';
/** `.vscode/extensions` can hold whole programs, and shortcuts can lead in a circle. */
const MOST_VISITED = 200;

export class Review implements vscode.TextDocumentContentProvider {
  private readonly changes = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changes.event;
  private readonly app: App;

  constructor(app: App) {
    this.app = app;
    app.context.subscriptions.push(
      vscode.workspace.registerTextDocumentContentProvider(SCHEME, this),
      // Keeps open reviews current, so that the user reads the content that they would be trusting.
      app.clouds.drives.fileEvents.on(() => {
        for (const { uri } of vscode.workspace.textDocuments) if (uri.scheme === SCHEME) this.changes.fire(uri);
      }),
    );
  }

  /** As UTF-8, which is how the editor reads configuration. */
  async provideTextDocumentContent(uri: vscode.Uri): Promise<string> {
    const { drive, path } = await this.app.clouds.place(uri.with({ scheme: uri.query, query: '' }));
    return new TextDecoder().decode((await drive.read(path)).bytes);
  }

  async show(file: vscode.Uri): Promise<void> {
    let document = await vscode.workspace.openTextDocument(file.with({ scheme: SCHEME, query: file.scheme }));
    if (document.languageId === 'json') document = await vscode.languages.setTextDocumentLanguage(document, 'jsonc');
    await vscode.window.showTextDocument(document);
  }

  /** Those nearest the top first. */
  async filesOf({ kind, uri }: TrustSubject): Promise<vscode.Uri[]> {
    if (kind === 'workspace') return [uri];
    const { clouds } = this.app;
    const { drive, path } = await clouds.place(uri);
    const files: Path[] = [];
    const queue = CONFIG_PATHS.map((config): Path => [...path, ...config]);
    for (const [visited, at] of queue.entries()) {
      if (visited === MOST_VISITED) break;
      const entry = await drive.find(at);
      if (entry?.kind === 'file') files.push(at);
      else if (entry) queue.push(...(await drive.children(at)).map(({ name }) => [...at, name]).sort(settingsFirst));
    }
    return files.map((file) => clouds.uri(drive, file));
  }
}

/** Sorts the files that the editor reads first, so that many other files cannot push them off the list. */
function settingsFirst(a: Path, b: Path): number {
  const rank = (path: Path): number =>
    Number(!/^(settings|tasks|launch|mcp|extensions)\.json$/i.test(path.at(-1) ?? ''));
  return rank(a) - rank(b) || a.join('/').localeCompare(b.join('/'));
}
