import { createHash } from 'node:crypto';
import * as vscode from 'vscode';
import type { DocumentBase, Editors } from '../../tools/workingCopy/editors.ts';
import type { FileInCopy } from './fileInCopy.ts';

/** Enough for the text that was loaded and the first keystroke, each time that it was undone. */
const TEXTS_KEPT = 8;
const whateverItHolds = (): Promise<boolean> => Promise.resolve(true);

/**
 * Knows which version of a working copy's file the editors of this window have seen, and tells the copy before they
 * save it. Call one method at a time.
 */
export class EditedFile {
  /** Undefined if that is not known, and then a save counts as a conflict. */
  base: DocumentBase | undefined;
  private readonly at: FileInCopy;
  /** The texts that its document has shown while clean, and that have not been compared with the disk yet. */
  private texts: { readonly hash: string; readonly encoding: string }[] = [];
  /** The newer version that was on the disk when the copy was told that an editor has not seen it. */
  private missedSha: string | undefined;
  /** It was saved while the copy was unavailable, so the copy has yet to hear of that. */
  private owesAnnouncement = false;

  constructor(at: FileInCopy, base: DocumentBase | undefined) {
    this.at = at;
    this.base = base;
  }

  /**
   * The document was loaded or reloaded with this text. The first keystroke is reported in the same way, so the text
   * counts only if the disk has it too.
   */
  async shown(text: string, encoding: string): Promise<void> {
    this.texts = [...this.texts, { hash: hashOf(text), encoding }].slice(-TEXTS_KEPT);
    await this.catchUp();
  }

  /** Does what had to wait while the copy was unavailable. */
  async catchUp(): Promise<void> {
    const { editors } = this.at.copy;
    if (!editors) return;
    if (this.owesAnnouncement) await editors.willSave(this.at.inside, this.base);
    this.owesAnnouncement = false;
    const texts = this.texts.splice(0);
    const isShown = async (bytes: Uint8Array): Promise<boolean> => {
      for (const { hash, encoding } of texts) if (hashOf(await decode(bytes, encoding)) === hash) return true;
      return false;
    };
    if (texts.length > 0) this.base = (await editors.baseOf(this.at.inside, isShown)) ?? this.base;
  }

  /** A notebook or custom editor does not say what it has loaded. While it is clean, it is taken to follow the disk. */
  async assumeShown(): Promise<void> {
    const { editors } = this.at.copy;
    this.base = editors && (await this.onDisk(editors));
  }

  /**
   * An editor may save from now on. It is also called at the first unsaved change, because VS Code announces neither
   * Save without Formatting nor a custom editor's save.
   */
  async maySave(): Promise<void> {
    await this.catchUp();
    const { editors } = this.at.copy;
    if (!editors) return;
    await editors.willSave(this.at.inside, this.base);
    const now = await this.onDisk(editors);
    if (now && now.downloadedAt !== this.base?.downloadedAt && now.sha !== this.base?.sha) this.missedSha = now.sha;
  }

  async saved(): Promise<void> {
    const { editors } = this.at.copy;
    this.missedSha = undefined;
    if (editors) this.base = await this.onDisk(editors);
    else this.owesAnnouncement = this.base !== undefined;
  }

  /** The unsaved changes were saved, reverted or closed. Only the disk tells which. */
  async becameClean(): Promise<void> {
    const { missedSha, at } = this;
    const { editors } = at.copy;
    this.missedSha = undefined;
    if (missedSha !== undefined && editors && (await this.onDisk(editors))?.sha === missedSha)
      editors.didNotSave(at.inside);
  }

  private onDisk(editors: Editors): Promise<DocumentBase | undefined> {
    return editors.baseOf(this.at.inside, whateverItHolds);
  }
}

/** The editor gives all lines of a document the same ending. */
function hashOf(text: string): string {
  return createHash('sha1').update(text.replace(/\r\n?/g, '\n')).digest('hex');
}

/** VS Code refuses to decode what looks binary, but shows it after Open Anyway. */
function decode(bytes: Uint8Array, encoding: string): Promise<string> {
  return Promise.resolve(vscode.workspace.decode(bytes, { encoding })).catch(() => new TextDecoder().decode(bytes));
}
