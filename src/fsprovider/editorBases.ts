import * as vscode from 'vscode';
import type { Place } from '../drive/place.ts';
import type { BaseContent } from '../store/tables/bases.ts';
import type { Clouds } from './clouds.ts';
import { documentsAt, opaqueEditorsAt } from './editors.ts';
import { editorKeyOf, isAtOrBelow } from './keys.ts';

/** In place of a base's id, where the editor has no reason to expect a file: this window removed it, or saw none. */
export const NO_FILE = '';

/** A file can be open as a text document and in an opaque editor at once, and each has seen its own content. */
export interface Holder {
  readonly uri: vscode.Uri;
  readonly kind: 'text' | 'opaque';
}

export interface OpenEditor extends Holder {
  readonly base: BaseContent;
  readonly isDirty: boolean;
}

/** The base of each editor of this window. The store keeps them too, for unsaved editors that a restart brings back. */
export class EditorBases {
  private readonly clouds: Clouds;
  private readonly window: string;
  private readonly bases = new Map<string, BaseContent>();

  constructor(clouds: Clouds, window: string) {
    this.clouds = clouds;
    this.window = window;
  }

  get(holder: Holder): BaseContent | undefined {
    const key = this.keyOf(holder);
    return this.bases.get(key) ?? this.clouds.known(holder.uri)?.drive.editorBases.get(this.window, key);
  }

  set(holder: Holder, seen: BaseContent): void {
    const key = this.keyOf(holder);
    this.bases.set(key, seen);
    this.clouds.known(holder.uri)?.drive.editorBases.set(this.window, key, seen, Date.now());
  }

  closed(holder: Holder): void {
    this.bases.delete(this.keyOf(holder));
  }

  openAtOrBelow(uri: vscode.Uri): OpenEditor[] {
    const key = editorKeyOf(this.clouds, uri);
    const isIt = (at: vscode.Uri): boolean =>
      at.scheme === uri.scheme && isAtOrBelow(editorKeyOf(this.clouds, at), key);
    const withBase = (kind: Holder['kind'], { uri, isDirty }: { uri: vscode.Uri; isDirty: boolean }): OpenEditor[] => {
      const base = this.get({ uri, kind });
      return base ? [{ uri, kind, isDirty, base }] : [];
    };
    return [
      ...documentsAt(isIt).flatMap((document) => withBase('text', document)),
      ...opaqueEditorsAt(isIt, true).flatMap((editor) => withBase('opaque', editor)),
    ];
  }

  /** An editor that stays open has still seen only the old file, whatever takes its place. */
  removed(uri: vscode.Uri, { drive }: Place): void {
    const key = editorKeyOf(this.clouds, uri);
    const open = this.openAtOrBelow(uri);
    for (const below of this.bases.keys()) if (isAtOrBelow(below, key)) this.bases.delete(below);
    drive.editorBases.drop(this.window, key, () => {
      for (const editor of open) this.set(editor, { ...editor.base, id: NO_FILE });
    });
  }

  /** Hands an editor's base on to the file that has been moved or copied to `uri`. */
  async carry({ uri: from, kind, base }: OpenEditor, uri: vscode.Uri): Promise<void> {
    const [source, { drive, path }] = [this.clouds.known(from)?.drive, await this.clouds.place(uri)];
    const entry = await drive.find(path);
    if (!entry) return;
    this.set({ uri, kind }, { ...base, id: entry.contentId });
    // The same bytes have another digest in each encrypted folder.
    if (!source || source.spec.seal === drive.spec.seal) return;
    const [shown, { bytes, seen }] = await Promise.all([source.storedBytes(base.sha), drive.read(path)]);
    if (shown && Buffer.compare(shown, bytes) === 0) this.set({ uri, kind }, seen);
  }

  /** No path ends in `/.`, and such a key counts as below the file's own. */
  private keyOf({ uri, kind }: Holder): string {
    return editorKeyOf(this.clouds, uri) + (kind === 'opaque' ? '/.' : '');
  }
}
