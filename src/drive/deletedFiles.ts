import { CloudError } from '../providers/errors.ts';
import type { DeletedFile, LocalDeletion } from '../store/localTrash.ts';
import type { Edits } from './edits.ts';
import type { Folders } from './folders.ts';
import { freeName, type Path, showPath } from './names.ts';
import type { Parts } from './parts.ts';
import type { Saves } from './saves.ts';

/** Lists and restores the files that were deleted before the cloud had them. */
export class DeletedFiles {
  private readonly parts: Parts;
  private readonly folders: Folders;
  private readonly edits: Edits;
  private readonly saves: Saves;

  constructor(parts: Parts, folders: Folders, edits: Edits, saves: Saves) {
    this.parts = parts;
    this.folders = folders;
    this.edits = edits;
    this.saves = saves;
  }

  /** Newest first. */
  all(): LocalDeletion[] {
    return this.parts.store.localTrash.all();
  }

  /** Puts the files back where they were, and replaces nothing. After a failure it can be repeated. */
  async restore({ id, files }: LocalDeletion): Promise<void> {
    for (const file of files) await this.restoreFile(file);
    this.parts.store.localTrash.remove(id);
  }

  empty(): void {
    const { db, localTrash } = this.parts.store;
    db.durably(() => this.all().forEach(({ id }) => localTrash.remove(id)));
  }

  private async restoreFile({ path, sha }: DeletedFile): Promise<void> {
    const { store, view } = this.parts;
    const bytes = await store.content.read(sha);
    if (!bytes) throw new CloudError('damaged', `The local copy of ${showPath(path)} cannot be read. Check the disk.`);
    const folder = await this.makeFolders(path.slice(0, -1));
    const name = path.at(-1) ?? '';
    const occupant = await this.folders.find([...folder, name]);
    if (occupant && view.digestOf(occupant)?.sha === sha) return;
    const freePath = [...folder, occupant ? freeName(name, (other) => !!view.at([...folder, other])) : name];
    await this.saves.save(freePath, bytes, { create: true, overwrite: false });
  }

  /** Makes the folders that are missing. Where a file has taken a folder's name, it stops one level up. */
  private async makeFolders(path: Path): Promise<Path> {
    for (let depth = 1; depth <= path.length; depth++) {
      const entry = await this.folders.find(path.slice(0, depth));
      if (entry?.kind === 'file') return path.slice(0, depth - 1);
      if (!entry) await this.edits.mkdir(path.slice(0, depth));
    }
    return path;
  }
}
