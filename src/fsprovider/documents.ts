/**
 * Knows which content each writer saw, since the editor does not say.
 *
 * A text document's base is the read whose text it has shown, or its own last save. A read by anything else cannot move
 * it, because a document with unsaved changes never takes on the text of that read. An opaque editor, whose content we
 * cannot see, has the last read while it was clean. A writer with no editor has the last read or write in this window.
 */
import * as vscode from 'vscode';
import type { Log } from '../base/log.ts';
import { Recent } from '../base/recent.ts';
import type { Place } from '../drive/place.ts';
import { messageOf } from '../providers/errors.ts';
import type { BaseContent } from '../store/tables/bases.ts';
import { type Clouds, pathOf } from './clouds.ts';
import { EditorBases, type Holder, NO_FILE, type OpenEditor } from './editorBases.ts';
import { documentsAt, editedIn, LONGEST_DOCUMENT, opaqueEditorsAt, shows } from './editors.ts';
import { editorKeyOf, isAtOrBelow } from './keys.ts';

const READS_PER_FILE = 4;
/** An announced save that has not come by then was cancelled. */
const SAVE_ANNOUNCED_MS = 30_000;
/** An opaque editor that turns clean this soon after a read was reverted to it. Later, its changes were undone. */
const REVERT_MS = 5000;
/** The base of an editor of which nothing is known. It equals no content, so that none is overwritten. */
const NOTHING_SEEN: BaseContent = { id: NO_FILE, sha: '0', size: 0 };

export interface Writer {
  readonly base: BaseContent | undefined;
  readonly isEditor: boolean;
  /** If the file is not there, someone else has moved or deleted it. */
  readonly expectsFile: boolean;
  readonly isAutoSave: boolean;
  /** Call it once the write is durable. */
  wrote(seen: BaseContent): void;
}

interface Reads {
  readonly last: BaseContent;
  /** Absent if `last` was written. */
  readonly readAt?: number;
  /** Those that an editor may still take on, newest first. */
  unshown: BaseContent[];
}

export class Documents implements vscode.Disposable {
  private readonly clouds: Clouds;
  private readonly log: Log;
  private readonly bases: EditorBases;
  private readonly reads = new Recent<string, Reads>(2000);
  private readonly matching = new Map<string, Promise<void>>();
  private readonly announced = new Map<string, { at: number; kind: Holder['kind']; isAutoSave: boolean }>();
  private readonly unclaimedWrites = new Map<string, BaseContent>();
  /** The unsaved editors of each item that is on its way to another scheme, which we see as reads and writes only. */
  private readonly leaving = new Map<string, OpenEditor[]>();
  private readonly subscriptions: vscode.Disposable[];

  /** `window` names the window that gets these editors back after a restart. */
  constructor(clouds: Clouds, window: string, log: Log) {
    this.clouds = clouds;
    this.log = log;
    this.bases = new EditorBases(clouds, window);
    const events = vscode.workspace;
    this.subscriptions = [
      events.onDidOpenTextDocument((document) => this.match(document)),
      events.onDidChangeTextDocument(({ document }) => document.isDirty || this.match(document)),
      // A change of language is reported as closing and opening too.
      events.onDidCloseTextDocument(({ uri, isClosed }) => isClosed && this.bases.closed({ uri, kind: 'text' })),
      events.onWillSaveTextDocument(({ document, reason }) => this.announce(document.uri, 'text', reason)),
      events.onWillSaveNotebookDocument(({ notebook, reason }) => this.announce(notebook.uri, 'opaque', reason)),
      events.onDidSaveTextDocument(({ uri }) => this.claim(uri)),
      events.onDidOpenNotebookDocument(({ uri }) => this.opened(uri)),
      events.onWillRenameFiles(({ files }) => files.forEach(({ oldUri, newUri }) => this.leave(oldUri, newUri))),
      events.onDidRenameFiles(({ files }) => files.forEach(({ oldUri, newUri }) => void this.arrive(oldUri, newUri))),
      vscode.window.tabGroups.onDidChangeTabs(({ opened, changed }) => {
        for (const tab of opened) this.opened(editedIn(tab, true));
        for (const tab of changed) this.mayHaveReverted(editedIn(tab, true));
      }),
    ];
  }

  read(uri: vscode.Uri, seen: BaseContent): void {
    const key = this.keyOf(uri);
    const others = this.reads.get(key)?.unshown.filter(({ sha }) => sha !== seen.sha) ?? [];
    this.reads.set(key, { last: seen, readAt: Date.now(), unshown: [seen, ...others].slice(0, READS_PER_FILE) });
    this.showInCleanOpaque(uri, seen);
  }

  async writer(uri: vscode.Uri, bytes: Uint8Array): Promise<Writer> {
    const key = this.keyOf(uri);
    await this.matching.get(key);
    const announcement = this.announced.get(key);
    this.announced.delete(key);
    const announced = announcement && Date.now() - announcement.at < SAVE_ANNOUNCED_MS ? announcement : undefined;
    const kind = announced?.kind ?? this.dirtyKindAt(uri);
    const document = this.documentAt(uri);
    // "Save without Formatting" is not announced. If typing goes on, only the editor's word that it has saved tells.
    const isOwn =
      announced !== undefined ||
      kind === 'opaque' ||
      (document?.isDirty === true && (await shows(document.getText(), document.encoding, bytes)));
    const last = this.reads.get(key)?.last;
    const base = kind ? (this.bases.get({ uri, kind }) ?? last ?? NOTHING_SEEN) : last;
    return {
      base,
      isEditor: kind !== undefined,
      expectsFile: kind !== undefined && base?.id !== NO_FILE,
      isAutoSave: announced?.isAutoSave === true,
      wrote: (seen) => {
        this.reads.set(key, { last: seen, unshown: kind ? [] : [seen] });
        this.unclaimedWrites.delete(key);
        if (kind && isOwn) this.bases.set({ uri, kind }, seen);
        else if (document) this.unclaimedWrites.set(key, seen);
        if (!kind) this.showInCleanOpaque(uri, seen);
      },
    };
  }

  /** The base of a document with unsaved changes. */
  dirtyBase(uri: vscode.Uri): BaseContent | undefined {
    return this.documentAt(uri)?.isDirty ? this.bases.get({ uri, kind: 'text' }) : undefined;
  }

  removed(uri: vscode.Uri, place: Place): void {
    const key = this.keyOf(uri);
    for (const below of this.reads.keys()) if (isAtOrBelow(below, key)) this.reads.delete(below);
    this.bases.removed(uri, place);
  }

  /** The editor carries unsaved changes over to a copy without reading it. */
  copied(from: vscode.Uri, to: vscode.Uri): Promise<void> {
    const hasFreeTarget = ({ uri }: Holder): boolean => !this.dirtyKindAt(rebased(uri, from, to));
    return this.carry(this.bases.openAtOrBelow(from).filter(hasFreeTarget), from, to);
  }

  async moved(from: vscode.Uri, to: vscode.Uri, place: Place): Promise<void> {
    const [fromKey, toKey] = [this.keyOf(from), this.keyOf(to)];
    if (fromKey === toKey) return;
    const keepsDigests = this.clouds.known(to)?.drive.spec.seal === place.drive.spec.seal;
    for (const [key, { last }] of keepsDigests ? [...this.reads] : []) {
      if (isAtOrBelow(key, fromKey)) this.reads.set(toKey + key.slice(fromKey.length), { last, unshown: [] });
    }
    await this.copied(from, to);
    this.removed(from, place);
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
  }

  private announce(uri: vscode.Uri, kind: Holder['kind'], reason: vscode.TextDocumentSaveReason): void {
    if (!this.clouds.serviceOf(uri.scheme)) return;
    const isAutoSave = reason !== vscode.TextDocumentSaveReason.Manual;
    this.announced.set(this.keyOf(uri), { at: Date.now(), kind, isAutoSave });
  }

  private claim(uri: vscode.Uri): void {
    const key = this.keyOf(uri);
    const seen = this.unclaimedWrites.get(key);
    this.unclaimedWrites.delete(key);
    if (seen) this.bases.set({ uri, kind: 'text' }, seen);
  }

  private leave(from: vscode.Uri, to: vscode.Uri): void {
    if (from.scheme === to.scheme || ![from, to].every(({ scheme }) => this.clouds.serviceOf(scheme))) return;
    const unsaved = this.bases.openAtOrBelow(from).filter(({ isDirty }) => isDirty);
    this.leaving.set(`${from} ${to}`, unsaved);
  }

  private arrive(from: vscode.Uri, to: vscode.Uri): Promise<void> {
    const unsaved = this.leaving.get(`${from} ${to}`) ?? [];
    this.leaving.delete(`${from} ${to}`);
    return this.carry(unsaved, from, to);
  }

  private async carry(editors: readonly OpenEditor[], from: vscode.Uri, to: vscode.Uri): Promise<void> {
    const carried = editors.map((editor) => {
      const uri = rebased(editor.uri, from, to);
      const key = this.keyOf(uri);
      this.reads.get(key)?.unshown.splice(0);
      return this.update(key, () => this.bases.carry(editor, uri));
    });
    await Promise.all(carried);
  }

  /** The first keystroke too is reported with the document still clean, so only its text can tell what happened. */
  private match(document: vscode.TextDocument): void {
    const { uri, encoding } = document;
    const key = this.clouds.serviceOf(uri.scheme) && this.keyOf(uri);
    const candidates = key && this.reads.get(key)?.unshown;
    const drive = candidates && candidates.length > 0 && this.clouds.known(uri)?.drive;
    if (!drive) return;
    const text = document.getText();
    const holder = { uri, kind: 'text' } as const;
    void this.update(key, async () => {
      for (const seen of [...candidates]) {
        const bytes = await drive.storedBytes(seen.sha);
        if (!bytes || !(await shows(text, encoding, bytes))) continue;
        const reads = this.reads.get(key);
        const index = reads?.unshown.indexOf(seen) ?? -1;
        if (index >= 0) reads?.unshown.splice(index);
        return this.bases.set(holder, seen);
      }
      // With no match and no record, the oldest read is the guess that can only err towards a conflict.
      const oldest = candidates.at(-1);
      if (oldest && !this.bases.get(holder)) this.bases.set(holder, oldest);
    });
  }

  /** Changes of one file's base take effect in order, and a save waits for them. Never rejects. */
  private update(key: string, change: () => Promise<void>): Promise<void> {
    const done: Promise<void> = Promise.resolve(this.matching.get(key))
      .then(change)
      .catch((error: unknown) => this.log.warn(`The base of a document was not updated. ${messageOf(error)}`))
      .finally(() => this.matching.get(key) === done && this.matching.delete(key));
    this.matching.set(key, done);
    return done;
  }

  /** An editor can be loaded before it is reported as open. */
  private opened(uri: vscode.Uri | undefined): void {
    const seen = uri && this.reads.get(this.keyOf(uri))?.unshown[0];
    if (seen) this.showInCleanOpaque(uri, seen);
  }

  private mayHaveReverted(uri: vscode.Uri | undefined): void {
    const reads = uri && this.reads.get(this.keyOf(uri));
    if (uri && reads?.readAt && Date.now() - reads.readAt < REVERT_MS) this.showInCleanOpaque(uri, reads.last);
  }

  private showInCleanOpaque(uri: vscode.Uri, seen: BaseContent): void {
    const editors = opaqueEditorsAt(this.isAt(uri), seen.size > LONGEST_DOCUMENT);
    if (editors.length === 0 || editors.some(({ isDirty }) => isDirty)) return;
    void this.update(this.keyOf(uri), async () => this.bases.set({ uri, kind: 'opaque' }, seen));
  }

  private dirtyKindAt(uri: vscode.Uri): Holder['kind'] | undefined {
    const document = this.documentAt(uri);
    if (document?.isDirty) return 'text';
    return opaqueEditorsAt(this.isAt(uri), !document).some(({ isDirty }) => isDirty) ? 'opaque' : undefined;
  }

  private documentAt(uri: vscode.Uri): vscode.TextDocument | undefined {
    return documentsAt(this.isAt(uri))[0];
  }

  private isAt(uri: vscode.Uri): (other: vscode.Uri) => boolean {
    const key = this.keyOf(uri);
    return (other) => other.scheme === uri.scheme && this.keyOf(other) === key;
  }

  private keyOf(uri: vscode.Uri): string {
    return editorKeyOf(this.clouds, uri);
  }
}

function rebased(uri: vscode.Uri, from: vscode.Uri, to: vscode.Uri): vscode.Uri {
  return vscode.Uri.joinPath(to, ...pathOf(uri).slice(pathOf(from).length));
}
