import type { Digest } from '../blobs/content.ts';
import type { Database } from '../db/database.ts';

export const LOCAL_TRASH_DAYS = 30;

export interface DeletedFile extends Digest {
  readonly path: readonly string[];
}

/** One file or folder that the user deleted, with those of its files that the cloud never had. */
export interface LocalDeletion {
  readonly id: number;
  readonly deletedAt: number;
  readonly path: readonly string[];
  readonly kind: 'file' | 'folder';
  readonly files: readonly DeletedFile[];
}

/** Keeps files that were deleted before their upload, since the service's trash cannot bring those back. */
export class LocalTrash {
  private readonly db: Database;

  constructor(db: Database) {
    this.db = db;
  }

  /** Newest first. */
  all(): LocalDeletion[] {
    const sql = 'SELECT id, deleted_at AS deletedAt, data FROM local_trash ORDER BY id DESC';
    const rows = this.db.all<{ id: number; deletedAt: number; data: string }>(sql);
    return rows.map(({ id, deletedAt, data }) => ({ ...(JSON.parse(data) as LocalDeletion), id, deletedAt }));
  }

  add({ deletedAt, ...deletion }: Omit<LocalDeletion, 'id'>): void {
    this.db.run('INSERT INTO local_trash VALUES (NULL, ?, ?)', deletedAt, JSON.stringify(deletion));
  }

  remove(id: number): void {
    this.db.run('DELETE FROM local_trash WHERE id = ?', id);
  }
}
