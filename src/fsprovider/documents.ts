import { isUtf8 } from 'node:buffer';
import * as vscode from 'vscode';
import { systemClock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import { BaseTracker } from './bases/baseTracker.ts';
import type { EditorState } from './bases/needs.ts';
import { type Clouds, pathOf } from './clouds.ts';
import { editorKeyOf } from './keys.ts';

/** The `BaseTracker` of this window, connected to the editors and events of VS Code. All decisions are made there. */
export class Documents extends BaseTracker<vscode.Uri> implements vscode.Disposable {
  private readonly subscriptions: vscode.Disposable[];

  /** `window` names the window that gets these editors back after a restart. */
  constructor(clouds: Clouds, window: string, log: Log) {
    super({
      window,
      clock: systemClock,
      log,
      isCloud: ({ scheme }) => clouds.serviceOf(scheme) !== undefined,
      keyOf: (uri) => editorKeyOf(clouds, uri),
      afterMove: (uri, from, to) => vscode.Uri.joinPath(to, ...pathOf(uri).slice(pathOf(from).length)),
      driveOf: (uri) => clouds.known(uri)?.drive,
      placeOf: (uri) => clouds.place(uri),
      textDocuments: () => vscode.workspace.textDocuments,
      opaqueEditors,
      decode,
    });
    const events = vscode.workspace;
    const { Manual } = vscode.TextDocumentSaveReason;
    this.subscriptions = [
      events.onDidOpenTextDocument((document) => this.documentOpened(document)),
      events.onDidChangeTextDocument(({ document }) => this.documentChanged(document)),
      // A change of language is reported as closing and opening too.
      events.onDidCloseTextDocument(({ uri, isClosed }) => isClosed && this.documentClosed(uri)),
      events.onWillSaveTextDocument(({ document, reason }) => this.willSave(document.uri, 'text', reason !== Manual)),
      events.onWillSaveNotebookDocument(({ notebook, reason }) =>
        this.willSave(notebook.uri, 'opaque', reason !== Manual),
      ),
      events.onDidSaveTextDocument(({ uri }) => this.documentSaved(uri)),
      events.onDidOpenNotebookDocument(({ uri }) => this.opaqueOpened(uri)),
      events.onWillRenameFiles(({ files }) => files.forEach(({ oldUri, newUri }) => this.willRename(oldUri, newUri))),
      events.onDidRenameFiles(({ files }) =>
        files.forEach(({ oldUri, newUri }) => void this.didRename(oldUri, newUri)),
      ),
      vscode.window.tabGroups.onDidChangeTabs(({ opened, changed }) => {
        for (const { uri } of editorsIn(opened, true)) this.opaqueOpened(uri);
        for (const { uri } of editorsIn(changed, true)) this.opaqueChanged(uri);
      }),
    ];
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
  }
}

function opaqueEditors(withTextTabs: boolean): EditorState<vscode.Uri>[] {
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
  return [...vscode.workspace.notebookDocuments, ...editorsIn(tabs, withTextTabs)];
}

function editorsIn(tabs: readonly vscode.Tab[], withTextTabs: boolean): EditorState<vscode.Uri>[] {
  return tabs.flatMap((tab) => {
    const uri = fileEditedIn(tab, withTextTabs);
    return uri ? { uri, isDirty: tab.isDirty } : [];
  });
}

function fileEditedIn({ input }: vscode.Tab, withTextTabs: boolean): vscode.Uri | undefined {
  if (input instanceof vscode.TabInputCustom || input instanceof vscode.TabInputNotebook) return input.uri;
  if (withTextTabs && input instanceof vscode.TabInputText) return input.uri;
  return withTextTabs && input instanceof vscode.TabInputTextDiff ? input.modified : undefined;
}

async function decode(bytes: Uint8Array, encoding: string): Promise<string> {
  const asUtf8 = (): string => new TextDecoder().decode(bytes);
  // Spares most saves a round trip to the window.
  if (encoding === 'utf8' && !bytes.includes(0) && isUtf8(bytes)) return asUtf8();
  // VS Code refuses to decode what looks binary, but shows it after Open Anyway.
  return Promise.resolve(vscode.workspace.decode(bytes, { encoding })).catch(asUtf8);
}
