import type { BaseContent } from '../../store/tables/bases.ts';
import { isAtOrBelow } from '../isAtOrBelow.ts';
import type { Address, BaseDrive, EditorKind, EditorState, Needs } from './needs.ts';

/** Stands in for a base's id where the editor has no reason to expect a file: this window removed it, or saw none. */
export const NO_FILE = '';

export interface EditorId<Uri> {
  readonly uri: Uri;
  readonly kind: EditorKind;
}

export interface OpenEditor<Uri> extends EditorId<Uri> {
  readonly base: BaseContent;
  readonly isDirty: boolean;
}

/** The base of each editor of this window. The store keeps them too, for unsaved editors that a restart brings back. */
export class EditorBases<Uri extends Address> {
  private readonly needs: Needs<Uri>;
  private readonly bases = new Map<string, BaseContent>();

  constructor(needs: Needs<Uri>) {
    this.needs = needs;
  }

  get(editor: EditorId<Uri>): BaseContent | undefined {
    const key = this.keyOf(editor);
    return this.bases.get(key) ?? this.needs.driveOf(editor.uri)?.editorBases.get(this.needs.window, key);
  }

  set(editor: EditorId<Uri>, seen: BaseContent): void {
    const key = this.keyOf(editor);
    this.bases.set(key, seen);
    this.needs.driveOf(editor.uri)?.editorBases.set(this.needs.window, key, seen, this.needs.clock.now());
  }

  closed(editor: EditorId<Uri>): void {
    this.bases.delete(this.keyOf(editor));
  }

  openAtOrBelow(uri: Uri): OpenEditor<Uri>[] {
    const { needs } = this;
    const key = needs.keyOf(uri);
    const withBases = (kind: EditorKind, editors: readonly EditorState<Uri>[]): OpenEditor<Uri>[] =>
      editors
        .filter((editor) => editor.uri.scheme === uri.scheme && isAtOrBelow(needs.keyOf(editor.uri), key))
        .flatMap(({ uri, isDirty }) => {
          const base = this.get({ uri, kind });
          return base ? [{ uri, kind, isDirty, base }] : [];
        });
    return [...withBases('text', needs.textDocuments()), ...withBases('opaque', needs.opaqueEditors(true))];
  }

  /** An editor that stays open keeps its base, so that it cannot overwrite a new file that takes the same path. */
  removed(uri: Uri, drive: BaseDrive): void {
    const key = this.needs.keyOf(uri);
    const open = this.openAtOrBelow(uri);
    for (const below of this.bases.keys()) if (isAtOrBelow(below, key)) this.bases.delete(below);
    drive.editorBases.drop(this.needs.window, key, () => {
      for (const editor of open) this.set(editor, { ...editor.base, id: NO_FILE });
    });
  }

  /** Hands an editor's base on to the file that has been moved or copied to `uri`. */
  async handOver({ uri: from, kind, base }: OpenEditor<Uri>, uri: Uri): Promise<void> {
    const [source, { drive, path }] = [this.needs.driveOf(from), await this.needs.placeOf(uri)];
    const entry = await drive.find(path);
    if (!entry) return;
    this.set({ uri, kind }, { ...base, id: entry.contentId });
    // The same bytes have another digest in each encrypted folder.
    if (!source || source.spec.seal === drive.spec.seal) return;
    const [shown, { bytes, seen }] = await Promise.all([source.storedBytes(base.sha), drive.read(path)]);
    if (shown && Buffer.compare(shown, bytes) === 0) this.set({ uri, kind }, seen);
  }

  /** An opaque editor's key ends in `/.`. No path does, and `isAtOrBelow` still finds it under the file's own key. */
  private keyOf({ uri, kind }: EditorId<Uri>): string {
    return this.needs.keyOf(uri) + (kind === 'opaque' ? '/.' : '');
  }
}
