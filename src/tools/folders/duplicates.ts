import path from 'node:path';
import { PARALLEL_DELETIONS, requireIntact, trashAsPlanned } from './deletion.ts';
import { Failures, type Failure, type Outcome } from './failures.ts';
import { Job } from './job.ts';
import { openPlace } from './open.ts';
import type { Controls, ScanOptions } from './options.ts';
import { isDeletable, isLink, type CloudPlace, type ItemAtPath, type Place } from './place.ts';
import { below, entryOf, groupByName, readTree, isSelected } from './tree.ts';

/** Items of one name in one folder. Plain JSON data. */
export interface DuplicateGroup {
  readonly path: string;
  readonly parentId: string;
  /** Newest first. */
  readonly entries: readonly ItemAtPath[];
  /** All are files with the same content. */
  readonly identical: boolean;
  /** Unused names, one for each entry but one. */
  readonly freeNames: readonly string[];
}

export type DuplicateChoice = 'newest' | 'oldest' | 'rename' | { readonly keepId: string };

export interface DuplicateFix {
  readonly parentId: string;
  readonly keep: ItemAtPath;
  readonly trash: readonly ItemAtPath[];
  readonly rename: readonly (ItemAtPath & { readonly newName: string })[];
}

export interface DuplicatesResult {
  readonly outcome: Outcome;
  readonly deleted: readonly string[];
  readonly renamed: readonly { readonly path: string; readonly newName: string }[];
  readonly failures: readonly Failure[];
}

export async function findDuplicates(place: Place, options: ScanOptions = {}): Promise<DuplicateGroup[]> {
  const job = new Job(options);
  const side = await openPlace(place, job);
  const { traits } = side.storage;
  if (!traits.duplicateNames) return [];
  job.begin('listing');
  const top = await readTree(side, options, job);
  const groups: DuplicateGroup[] = [];
  for (const folder of [top, ...below(top)].filter((node) => node.children.length > 1)) {
    const taken = new Set(folder.children.map(({ item }) => traits.nameKey(item.name)));
    for (const { sources } of await groupByName(folder, undefined, (name) => traits.nameKey(name), job)) {
      const entries = sources.filter(isSelected).map(entryOf);
      const [newest, ...older] = entries.sort((a, b) => b.item.mtime - a.item.mtime);
      if (!newest || older.length === 0) continue;
      const freeNames: string[] = [];
      for (let number = 2; freeNames.length < older.length; number++) {
        const name = numbered(newest, number);
        if (!taken.has(traits.nameKey(name))) freeNames.push(name);
      }
      const hash = newest.item.version?.hash;
      const identical = hash !== undefined && older.every(({ item }) => item.version?.hash === hash);
      groups.push({ path: newest.path, parentId: folder.item.id, entries, identical, freeNames });
    }
  }
  return groups;
}

function numbered({ item: { name, kind } }: ItemAtPath, number: number): string {
  const extension = kind === 'file' ? path.posix.extname(name) : '';
  return `${name.slice(0, name.length - extension.length)} (${number})${extension}`;
}

/**
 * A duplicate is trashed only if both it and the kept item are plain files. Folders, links, native documents and
 * undeletable files are renamed.
 */
export function planDuplicateFix(group: DuplicateGroup, choice: DuplicateChoice): DuplicateFix {
  const { entries, parentId, freeNames } = group;
  const byAge = { newest: entries[0], oldest: entries.at(-1), rename: entries.at(-1) };
  const keep = typeof choice === 'string' ? byAge[choice] : entries.find(({ item }) => item.id === choice.keepId);
  if (!keep) throw new RangeError(`Choose "newest", "oldest", "rename" or one of the items named "${group.path}".`);
  const isPlain = ({ item }: ItemAtPath): boolean => item.kind === 'file' && !item.exported && !isLink(item);
  const isToBeTrashed = (entry: ItemAtPath): boolean =>
    choice !== 'rename' && isPlain(keep) && isPlain(entry) && isDeletable(entry.item);
  const others = entries.filter((entry) => entry !== keep).reverse();
  const rename = others
    .filter((entry) => !isToBeTrashed(entry))
    .map((entry, i) => ({ ...entry, newName: freeNames[i] ?? '' }));
  return { parentId, keep, trash: others.filter(isToBeTrashed), rename };
}

/** A file is trashed only while both it and the one to keep are as they were found. */
export async function fixDuplicates(
  place: CloudPlace,
  fixes: readonly DuplicateFix[],
  controls: Controls = {},
): Promise<DuplicatesResult> {
  const job = new Job(controls);
  const side = await openPlace(place, job);
  const failures = new Failures(job, [side]);
  const deleted: string[] = [];
  const renamed: { path: string; newName: string }[] = [];

  async function apply({ parentId, keep, trash, rename }: DuplicateFix): Promise<void> {
    for (const { path, item, newName } of rename) {
      await side.cloud?.storage.move(item.id, { parentId, name: newName });
      renamed.push({ path, newName });
    }
    for (const entry of trash) {
      await requireIntact(side, keep.item, job);
      await trashAsPlanned(side, { ...entry, contents: [] }, job);
      deleted.push(entry.path);
    }
    job.advance(keep.path, 1);
  }

  job.begin('deleting', fixes.length);
  const outcome = await failures.outcomeOf(() =>
    job.each(fixes, PARALLEL_DELETIONS, (fix) => failures.attempt(fix.keep.path, () => apply(fix))),
  );
  return { outcome, deleted, renamed, failures: failures.all };
}
