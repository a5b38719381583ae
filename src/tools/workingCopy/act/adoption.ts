import type { Clock } from '../../../base/clock.ts';
import type { Drive } from '../../../drive/drive.ts';
import type { Entry } from '../../../drive/view/view.ts';
import { CloudError } from '../../../providers/errors.ts';
import type { Call } from '../../../providers/provider.ts';
import type { AgreedPaths } from '../../../store/tables/agreed.ts';
import { keyOf } from '../../../store/tables/versions.ts';
import { hashFile } from '../disk/bytes.ts';
import { type CopyDisk, isRecent } from '../disk/copyDisk.ts';
import { nameOf } from '../paths.ts';
import type { Places } from '../places.ts';
import type { Difference } from '../plan/difference.ts';
import { EXPORT_EDITED } from '../plan/plan.ts';
import { type Checks, ensureUnchanged } from './checks.ts';
import type { Uploads } from './uploads.ts';

interface Needs {
  readonly disk: CopyDisk;
  readonly drive: Drive;
  readonly agreed: AgreedPaths;
  readonly places: Places;
  readonly checks: Checks;
  readonly uploads: Uploads;
  readonly clock: Clock;
}

/** Settles a file that both sides have and never agreed on. Equal ones are agreed, and others become a conflict. */
export class Adoption {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async compare(at: Difference, call: Call): Promise<void> {
    const { drive, agreed, places, checks, uploads, clock } = this.needs;
    const begunAt = clock.now();
    checks.cloud(at);
    const [entry, stat] = [places.entry(at.path), places.stat(at.path)];
    ensureUnchanged(entry && stat?.kind === 'file');
    const isExport = entry.row?.item.exported || undefined;
    const equal = await this.findEqual(at.path, stat.size, entry, call);
    checks.disk({ ...at, local: stat });
    if (!equal && isExport) throw new CloudError('forbidden', EXPORT_EDITED);
    if (!equal) return void (await uploads.upload(at, call));
    drive.copies.transaction(() => {
      checks.row(at);
      checks.cloud(at);
      const stamp = isRecent(stat.ctimeMs, begunAt) ? undefined : stat.stamp;
      const { inode, size } = stat;
      const file = { kind: 'file', item: drive.copies.landedId(entry.id), inode, size, stamp, isExport } as const;
      agreed.put(checks.parent(at).key, nameOf(at.path), { ...file, ...equal });
    });
  }

  /** Undefined if the local file differs from the entry. It is downloaded only where the service states no hash. */
  private async findEqual(
    path: string,
    size: number,
    entry: Entry,
    call: Call,
  ): Promise<{ sha: string; assumedKey?: string } | undefined> {
    const { disk, drive, places } = this.needs;
    const { hash } = drive.spec.provider.traits;
    const [known, item] = [drive.digestOf(entry), entry.row?.item];
    const isSizeKnown = known !== undefined || !(item?.exported || item?.sizeUnknown);
    if (isSizeKnown && entry.size !== size) return undefined;

    const statedHash = known || item?.exported ? undefined : item?.version?.hash;
    const hashers = [drive.copies.hasher(), ...(hash && statedHash !== undefined ? [hash.create()] : [])];
    const [sha = '', serviceHash] = await hashFile(disk, places.onDisk(path), size, ...hashers);
    // For the version and the row.
    await drive.copies.roomFor(2);
    if (!item || serviceHash === undefined) {
      const theirs = known ?? (await drive.stream(entry, discard, call));
      return theirs.sha === sha ? { sha } : undefined;
    }
    if (serviceHash !== statedHash) return undefined;
    // A weak hash is enough to spare the transfer. Before a change goes over that version, the drive compares its bytes.
    if (hash?.weak) return { sha, assumedKey: keyOf(item) };
    drive.copies.recordVersion(item, { sha, size });
    return { sha };
  }
}

async function discard(chunks: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const chunk of chunks) void chunk;
}
