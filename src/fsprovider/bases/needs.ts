/**
 * What the code in this folder must know of the editor and of the drives. `../documents.ts` supplies it from VS Code,
 * and the tests from a model. `Uri` is whatever type the caller addresses files with.
 */
import type { Clock } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import type { Path } from '../../drive/view/names.ts';
import type { BaseContent, Bases } from '../../store/tables/bases.ts';

export interface Address {
  readonly scheme: string;
}

/**
 * We can read the text of a `text` editor. An `opaque` one is a notebook, a custom editor, or a text that is too long
 * for VS Code to hand to extensions. A file can be open in both kinds at once, and each has a base of its own.
 */
export type EditorKind = 'text' | 'opaque';

export interface EditorState<Uri> {
  readonly uri: Uri;
  readonly isDirty: boolean;
}

export interface TextDocument<Uri> extends EditorState<Uri> {
  readonly encoding: string;
  getText(): string;
}

export interface BaseDrive {
  readonly editorBases: Pick<Bases, 'get' | 'set' | 'drop'>;
  /** Only an encrypted folder has a seal. */
  readonly spec: { readonly seal?: unknown };
  storedBytes(sha: string): Promise<Uint8Array | undefined>;
  find(path: Path): Promise<{ readonly contentId: string } | undefined>;
  read(path: Path): Promise<{ readonly bytes: Uint8Array; readonly seen: BaseContent }>;
}

export interface Needs<Uri> {
  /** Names the window that gets these editors back after a restart. */
  readonly window: string;
  readonly clock: Pick<Clock, 'now'>;
  readonly log: Pick<Log, 'warn'>;
  isCloud(uri: Uri): boolean;
  /** Equal exactly when the editor takes two URIs for one file. A folder's key and `/` begin its children's keys. */
  keyOf(uri: Uri): string;
  /** The URI that an item has once `from`, which is the item or a folder above it, has moved to `to`. */
  afterMove(uri: Uri, from: Uri, to: Uri): Uri;
  /** Undefined if the URI's drive is not open. */
  driveOf(uri: Uri): BaseDrive | undefined;
  /** Opens the drive if necessary. */
  placeOf(uri: Uri): Promise<{ readonly drive: BaseDrive; readonly path: Path }>;
  textDocuments(): readonly TextDocument<Uri>[];
  /** Notebooks and custom editors. With `withTextTabs`, the tabs of text editors too. */
  opaqueEditors(withTextTabs: boolean): readonly EditorState<Uri>[];
  /** The text that a document in this encoding would show for these bytes. */
  decode(bytes: Uint8Array, encoding: string): Promise<string>;
}
