import { createHash } from 'node:crypto';
import type { Clock } from '../../../base/clock.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { SaveOptions } from '../../../drive/outbox/saves.ts';
import type { Call, Source } from '../../../providers/provider.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import { hashFile } from '../disk/bytes.ts';
import { type CopyDisk, isRecent, type Stat } from '../disk/copyDisk.ts';
import { nameOf, parentOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Difference } from '../plan/difference.ts';
import { type Checks, ensureUnchanged } from './checks.ts';
import type { Structure } from './structure.ts';
import { explainTwin } from './twins.ts';

interface Needs {
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly places: Places;
  readonly checks: Checks;
  readonly structure: Structure;
  readonly clock: Clock;
}

/** Puts a snapshot of a local file into the drive's outbox. It counts as agreed from the same commit on. */
export class Uploads {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** Resolves to the operation that carries it, if the cloud lacks these bytes. */
  async upload(at: Difference, call: Call): Promise<number | undefined> {
    const { disk, drive, agreed, places, checks, structure, clock } = this.needs;
    const begunAt = clock.now();
    const stat = places.stat(at.path);
    ensureUnchanged(stat?.kind === 'file');
    const checkAll = (): number => {
      checks.row(at);
      const parent = checks.parent(at);
      if (!at.cloud) explainTwin(drive.peek(places.inCloud(at.path))?.name, at.path);
      checks.cloud(at);
      return parent.key;
    };
    checkAll();
    if (at.agreed?.kind === 'file' && at.local?.sha === undefined && stat.size === at.agreed.size) {
      const [sha] = await hashFile(disk, places.onDisk(at.path), stat.size, drive.copies.hasher());
      if (sha === at.agreed.sha) return void structure.agree({ ...at, local: { ...stat, sha } }, begunAt);
    }
    const base = this.baseOf(at);
    const { seq } = await drive.save(places.inCloud(at.path), this.syncedSnapshotOf(at.path, stat, call), {
      create: true,
      overwrite: true,
      base,
      isFromEditor: call.priority === 'interactive',
      around: (save) => {
        const parent = checkAll();
        // An editor may have announced its save while the file was read.
        ensureUnchanged(JSON.stringify(this.baseOf(at)) === JSON.stringify(base));
        const saved = save();
        const { id: item, sha, size } = saved.seen;
        const stamp = isRecent(stat.ctimeMs, begunAt) ? undefined : stat.stamp;
        const downloadedAt = at.agreed?.kind === 'file' ? at.agreed.downloadedAt : undefined;
        agreed.put(parent, nameOf(at.path), { kind: 'file', item, inode: stat.inode, sha, size, stamp, downloadedAt });
        return saved;
      },
    });
    return seq;
  }

  /** The first `stat.size` bytes. Reading them fails at the end, unless the file held just these at one moment. */
  snapshotOf(path: string, stat: Stat, { signal }: Call): Source {
    const { disk, places } = this.needs;
    const file = places.onDisk(path);
    async function* read(): AsyncIterable<Uint8Array> {
      const hash = createHash('sha1');
      let size = 0;
      for await (const chunk of disk.read(file, stat.size)) {
        signal?.throwIfAborted();
        hash.update(chunk);
        size += chunk.length;
        yield chunk;
      }
      const now = places.stat(path);
      ensureUnchanged(size === stat.size && now?.inode === stat.inode);
      if (now.stamp === stat.stamp) return;
      // A file that is being appended to never holds still, but its beginning does.
      const again = createHash('sha1');
      for await (const chunk of disk.read(file, size)) again.update(chunk);
      ensureUnchanged(now.size > size && again.digest('hex') === hash.digest('hex'));
    }
    return { size: stat.size, read };
  }

  /**
   * Most programs never sync what they write. A power cut could then leave the file empty, old or missing, which would
   * look like a newer change and replace the good version in the cloud.
   */
  private syncedSnapshotOf(path: string, stat: Stat, call: Call): Source {
    const { disk, places } = this.needs;
    const snapshot = this.snapshotOf(path, stat, call);
    async function* read(): AsyncIterable<Uint8Array> {
      yield* snapshot.read(0, stat.size);
      await Promise.all([disk.syncFile(places.onDisk(path)), disk.syncFolder(places.onDisk(parentOf(path)))]);
    }
    return { size: stat.size, read };
  }

  private baseOf({ path, cloud }: Difference): SaveOptions['base'] {
    const row = this.needs.agreed.at(path);
    if (row?.kind === 'file') return { id: row.item, sha: row.editorBase ?? row.sha, size: row.size };
    return cloud ? 'nothing' : undefined;
  }
}
