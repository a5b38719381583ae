/** Connects this window's editors to the two guards that `tools/workingCopy/editors.ts` describes. */
import path from 'node:path';
import * as vscode from 'vscode';
import type { Emitter } from '../../base/emitter.ts';
import type { Log } from '../../base/log.ts';
import { messageOf } from '../../providers/errors.ts';
import type { DocumentBase } from '../../tools/workingCopy/editors.ts';
import { pathInside } from '../../tools/workingCopy/paths.ts';
import type { WorkingCopy } from '../../tools/workingCopy/workingCopy.ts';
import { EditedFile } from './editedFile.ts';
import type { FileInCopy } from './fileInCopy.ts';

/** The bases of the files with unsaved changes, by path. The editor brings those changes back after a restart. */
const STORED_AS = 'workingCopyBases.v1';

interface Needs {
  readonly copies: {
    readonly changed: Pick<Emitter, 'on'>;
    all(): WorkingCopy[];
    locate(uri: vscode.Uri): FileInCopy | undefined;
  };
  readonly memory: vscode.Memento;
  readonly log: Log;
}

/** `restored` is a text tab whose document the editor has not loaded yet. `opaque` editors show us no text. */
type EditorKind = 'text' | 'restored' | 'opaque';
type Unsaved = FileInCopy & { readonly kind: EditorKind };

interface Tracked {
  readonly copy: WorkingCopy;
  readonly edited: EditedFile;
  queue: Promise<void>;
}

export class UnsavedEditors implements vscode.Disposable {
  private readonly needs: Needs;
  private readonly subscriptions: vscode.Disposable[];
  /** All three are by the file's full path. */
  private readonly tracked = new Map<string, Tracked>();
  private readonly stored: Map<string, DocumentBase>;
  private unsaved = new Map<string, Unsaved>();
  private available: WorkingCopy[] = [];
  private known: WorkingCopy[] = [];

  constructor(needs: Needs) {
    const { workspace, window } = vscode;
    this.needs = needs;
    this.stored = new Map(Object.entries(needs.memory.get<Record<string, DocumentBase>>(STORED_AS, {})));
    this.subscriptions = [
      needs.copies.changed.on(() => this.followCopies()),
      workspace.onDidOpenTextDocument((document) => this.documentChanged(document)),
      workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        // Further typing in a dirty document is of no concern.
        if (!document.isDirty || contentChanges.length === 0) this.documentChanged(document);
      }),
      workspace.onDidCloseTextDocument(({ uri }) => this.closed(uri)),
      workspace.onWillSaveTextDocument((event) => event.waitUntil(this.on(event.document.uri, maySave))),
      workspace.onDidSaveTextDocument(({ uri }) => this.on(uri, (edited) => edited.saved())),
      workspace.onDidChangeNotebookDocument(() => this.findUnsaved()),
      workspace.onDidCloseNotebookDocument(({ uri }) => this.closed(uri)),
      workspace.onWillSaveNotebookDocument((event) => {
        if (event.notebook.isDirty) event.waitUntil(this.on(event.notebook.uri, maySaveIfKnown));
      }),
      workspace.onDidSaveNotebookDocument(({ uri }) => this.on(uri, (edited) => edited.saved())),
      workspace.onWillRenameFiles(({ files }) => files.forEach(({ oldUri, newUri }) => this.carry(oldUri, newUri))),
      window.tabGroups.onDidChangeTabs(() => this.findUnsaved()),
    ];
  }

  /** The claims end with the window. If it comes back with the same unsaved changes, their bases guard them. */
  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
    this.unsaved.clear();
    this.claim();
  }

  private followCopies(): void {
    const all = this.needs.copies.all();
    const available = all.filter(({ drive }) => drive);
    const isNew = all.some((copy) => !this.known.includes(copy));
    const returned = available.filter((copy) => !this.available.includes(copy));
    [this.known, this.available] = [all, available];
    if (!isNew && returned.length === 0) return;
    for (const [file, { copy }] of this.tracked) if (!all.includes(copy)) this.tracked.delete(file);
    if (isNew) for (const document of vscode.workspace.textDocuments) this.noteText(document);
    for (const [file, { copy }] of this.tracked)
      if (returned.includes(copy)) void this.on(vscode.Uri.file(file), (edited) => edited.catchUp());
    // These are then found as if for the first time.
    for (const [file, { copy }] of this.unsaved) if (returned.includes(copy)) this.unsaved.delete(file);
    this.findUnsaved();
  }

  private documentChanged(document: vscode.TextDocument): void {
    if (!this.needs.copies.locate(document.uri)) return;
    this.findUnsaved();
    this.noteText(document);
  }

  private noteText(document: vscode.TextDocument): void {
    if (document.isDirty || !this.needs.copies.locate(document.uri)) return;
    const [text, { encoding }] = [document.getText(), document];
    void this.on(document.uri, (edited) => edited.shown(text, encoding));
  }

  private closed(uri: vscode.Uri): void {
    const at = this.needs.copies.locate(uri);
    if (!at) return;
    this.findUnsaved();
    void this.tracked.get(at.file)?.queue.then(() => {
      // A change of language is reported as closing and opening too.
      const isOpen = vscode.workspace.textDocuments.some((document) => String(document.uri) === String(uri));
      if (!isOpen && !this.unsaved.has(at.file)) this.tracked.delete(at.file);
    });
  }

  private findUnsaved(): void {
    const before = this.unsaved;
    this.unsaved = new Map();
    for (const { uri, kind } of dirtyEditors()) {
      const at = this.needs.copies.locate(uri);
      if (at && !this.unsaved.has(at.file)) this.unsaved.set(at.file, { ...at, kind });
    }
    this.claim();
    for (const [file, at] of this.unsaved) if (before.get(file)?.kind !== at.kind) this.becameDirty(at);
    for (const [file, at] of before) {
      if (this.unsaved.has(file)) continue;
      this.store(file, undefined);
      void this.inTurn(at, (edited) => edited.becameClean());
    }
  }

  private becameDirty(at: Unsaved): void {
    const wasDirtyBefore = this.stored.has(at.file);
    void this.inTurn(at, async (edited) => {
      if (at.kind === 'opaque' && !wasDirtyBefore) await edited.assumeShown();
      await (at.kind === 'text' ? maySave : maySaveIfKnown)(edited);
    });
  }

  private claim(): void {
    const unsaved = [...this.unsaved.values()];
    for (const copy of this.needs.copies.all()) {
      try {
        copy.setDirtyFiles(unsaved.flatMap((at) => (at.copy === copy ? at.inside : [])).sort());
      } catch (error) {
        this.needs.log.warn(`${copy.record.root}: the unsaved editors could not be recorded. ${messageOf(error)}`);
      }
    }
  }

  /** VS Code carries unsaved changes over to the new name without reading the file, so the base has to go along. */
  private carry(from: vscode.Uri, to: vscode.Uri): void {
    const [source, target] = [this.needs.copies.locate(from), this.needs.copies.locate(to)];
    if (!source || source.copy !== target?.copy) return;
    for (const [file, base] of [...this.stored]) {
      const below = pathInside(source.file, file);
      if (below === undefined) continue;
      this.tracked.delete(path.join(target.file, below));
      this.store(path.join(target.file, below), base);
    }
  }

  private async on(uri: vscode.Uri, work: (edited: EditedFile) => Promise<void>): Promise<void> {
    const at = this.needs.copies.locate(uri);
    if (at) await this.inTurn(at, work);
  }

  /** Runs `work` after all that was asked for the file before. It never rejects. */
  private inTurn(at: FileInCopy, work: (edited: EditedFile) => Promise<void>): Promise<void> {
    const { copy, file } = at;
    const tracked = this.tracked.get(file) ?? {
      copy,
      edited: new EditedFile(at, this.stored.get(file)),
      queue: Promise.resolve(),
    };
    this.tracked.set(file, tracked);
    return (tracked.queue = tracked.queue
      .then(() => work(tracked.edited))
      .then(() => void (this.unsaved.has(file) && this.store(file, tracked.edited.base)))
      .catch((error: unknown) => this.needs.log.warn(`${file}: its editor was not followed. ${messageOf(error)}`)));
  }

  private store(file: string, base: DocumentBase | undefined): void {
    if (base === this.stored.get(file)) return;
    if (base) this.stored.set(file, base);
    else this.stored.delete(file);
    void this.needs.memory.update(STORED_AS, Object.fromEntries(this.stored));
  }
}

function maySave(edited: EditedFile): Promise<void> {
  return edited.maySave();
}

/** A file that is too large to have a base would otherwise be in conflict at each save. */
async function maySaveIfKnown(edited: EditedFile): Promise<void> {
  if (edited.base) await edited.maySave();
}

/** Text documents come first. */
function dirtyEditors(): { uri: vscode.Uri; kind: EditorKind }[] {
  const { textDocuments, notebookDocuments } = vscode.workspace;
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs.filter(({ isDirty }) => isDirty));
  // A tab's mark lags behind its document's.
  const loaded = new Set([...textDocuments, ...notebookDocuments].map(({ uri }) => String(uri)));
  const inTab = ({ input }: vscode.Tab): { uri: vscode.Uri; kind: EditorKind } | [] => {
    const { uri, modified = uri } = (input ?? {}) as { uri?: unknown; modified?: unknown };
    if (!(modified instanceof vscode.Uri)) return [];
    if (input instanceof vscode.TabInputCustom) return { uri: modified, kind: 'opaque' };
    return loaded.has(String(modified)) ? [] : { uri: modified, kind: 'restored' };
  };
  return [
    ...textDocuments.flatMap(({ uri, isDirty }) => (isDirty ? { uri, kind: 'text' as const } : [])),
    ...notebookDocuments.flatMap(({ uri, isDirty }) => (isDirty ? { uri, kind: 'opaque' as const } : [])),
    ...tabs.flatMap(inTab),
  ];
}
