/**
 * Keeps what is needed to tell an editor's save from another extension's write to the same file. A save goes like this:
 *   1. VS Code announces it, unless it is Save without Formatting.
 *   2. It takes the document's text. The user can go on typing.
 *   3. It writes that text. Another extension can write just before or after.
 *   4. It reports the document as saved, unless the write threw.
 */
import type { Clock } from '../../base/clock.ts';
import type { BaseContent } from '../../store/tables/bases.ts';
import type { EditorKind } from './needs.ts';

/** An announced save that has not come by then was cancelled. */
const ANNOUNCEMENT_MS = 30_000;
const TEXTS_KEPT = 8;

export interface Announcement {
  readonly at: number;
  readonly kind: EditorKind;
  readonly isAutoSave: boolean;
}

/** Every method takes the key of a file. */
export class EditorSaves {
  private readonly clock: Pick<Clock, 'now'>;
  private readonly announcements = new Map<string, Announcement>();
  /** The latest texts of each document with a save that has begun and has not been reported as saved. */
  private readonly texts = new Map<string, string[]>();
  /** The last write to each document's file that the document has neither shown nor reported as saved. */
  private readonly writes = new Map<string, { readonly seen: BaseContent; readonly isOnlyOne: boolean }>();

  constructor(clock: Pick<Clock, 'now'>) {
    this.clock = clock;
  }

  /** `text` is absent for an opaque editor. */
  announce(key: string, kind: EditorKind, isAutoSave: boolean, text: string | undefined): void {
    this.announcements.set(key, { at: this.clock.now(), kind, isAutoSave });
    if (text !== undefined) this.texts.set(key, [text]);
  }

  announcement(key: string): Announcement | undefined {
    const announcement = this.announcements.get(key);
    return announcement && this.clock.now() - announcement.at < ANNOUNCEMENT_MS ? announcement : undefined;
  }

  dropAnnouncement(key: string): void {
    this.announcements.delete(key);
  }

  /** Asks for the text only during a save, because that is slow for a long document. */
  documentChanged(key: string, getText: () => string): void {
    const texts = this.texts.get(key);
    if (texts) this.texts.set(key, [...texts, getText()].slice(-TEXTS_KEPT));
  }

  /** The texts that step 2 may have taken. */
  recentTexts(key: string): readonly string[] {
    return this.texts.get(key) ?? [];
  }

  written(key: string, seen: BaseContent): void {
    this.writes.set(key, { seen, isOnlyOne: !this.writes.has(key) });
  }

  /** The document has been reloaded with this content. */
  shown(key: string, { sha }: BaseContent): void {
    if (this.writes.get(key)?.seen.sha === sha) this.writes.delete(key);
  }

  /** The document was saved or closed. Returns the write that its save must have been, if there was only one. */
  finish(key: string): BaseContent | undefined {
    const write = this.writes.get(key);
    if (this.announcements.get(key)?.kind === 'text') this.announcements.delete(key);
    this.texts.delete(key);
    this.writes.delete(key);
    return write?.isOnlyOne ? write.seen : undefined;
  }
}
