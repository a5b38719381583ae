import { CloudError } from '../../providers/errors.ts';
import type { Content } from '../../store/blobs/content.ts';
import type { Database } from '../../store/db/database.ts';
import type { DeletedFile, LocalDeletion, LocalTrash } from '../../store/tables/localTrash.ts';
import type { Lookup } from '../view/lookup.ts';
import { freeName, type Path, showPath } from '../view/names.ts';
import type { View } from '../view/view.ts';
import type { Edits } from './edits.ts';
import type { Saves } from './saves.ts';

interface Needs {
  readonly db: Database;
  readonly localTrash: LocalTrash;
  readonly content: Content;
  readonly view: View;
  readonly lookup: Lookup;
  readonly edits: Edits;
  readonly saves: Saves;
}

/** Lists and restores the files that were deleted before the cloud had them. */
export class DeletedFiles {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Newest first. */
  all(): LocalDeletion[] {
    return this.needs.localTrash.all();
  }

  /** Takes in a file that is about to be replaced or deleted elsewhere, such as in a working copy. */
  async keep(path: Path, bytes: AsyncIterable<Uint8Array>, deletedAt: number): Promise<void> {
    const { content, localTrash } = this.needs;
    await content.put(bytes, true, (digest) =>
      localTrash.add({ deletedAt, path, kind: 'file', files: [{ path, ...digest }] }),
    );
  }

  /** Puts the files back where they were, and replaces nothing. Those that fail stay, and the first failure is thrown. */
  async restore({ id, files, ...deletion }: LocalDeletion): Promise<void> {
    const { db, localTrash } = this.needs;
    const failed: { file: DeletedFile; error: unknown }[] = [];
    for (const file of files) await this.restoreFile(file).catch((error: unknown) => failed.push({ file, error }));
    db.transaction(() => {
      localTrash.remove(id);
      if (failed.length > 0) localTrash.add({ ...deletion, files: failed.map(({ file }) => file) });
    });
    if (failed[0]) throw failed[0].error;
  }

  deleteForever({ id }: LocalDeletion): void {
    const { db, localTrash } = this.needs;
    db.durably(() => localTrash.remove(id));
  }

  empty(): void {
    const { db, localTrash } = this.needs;
    db.durably(() => this.all().forEach(({ id }) => localTrash.remove(id)));
  }

  private async restoreFile({ path, sha, size }: DeletedFile): Promise<void> {
    const { content, view } = this.needs;
    const bytes = await content.source({ sha, size });
    if (!bytes) throw new CloudError('damaged', `The local copy of ${showPath(path)} cannot be read. Check the disk.`);
    const folder = await this.makeFolders(path.slice(0, -1));
    const name = path.at(-1) ?? '';
    const occupant = await this.needs.lookup.find([...folder, name]);
    if (occupant && view.digestOf(occupant)?.sha === sha) return;
    const freePath = [...folder, occupant ? freeName(name, (other) => !!view.at([...folder, other])) : name];
    await this.needs.saves.save(freePath, bytes, { create: true, overwrite: false });
  }

  /** Makes the folders that are missing. Where a file has taken a folder's name, it stops one level up. */
  private async makeFolders(path: Path): Promise<Path> {
    for (let depth = 1; depth <= path.length; depth++) {
      const entry = await this.needs.lookup.find(path.slice(0, depth));
      if (entry?.kind === 'file') return path.slice(0, depth - 1);
      if (!entry) await this.needs.edits.mkdir(path.slice(0, depth));
    }
    return path;
  }
}
