import { areEqual, PARALLEL_COMPARISONS } from './compare.ts';
import { Failures, type Failure } from './failures.ts';
import { Job } from './job.ts';
import { openPlace } from './open.ts';
import type { ScanOptions } from './options.ts';
import { isLink, type ItemAtPath, type Place } from './place.ts';
import { entryOf, groupByName, readTree, isSelected, type Node } from './tree.ts';

export interface Difference {
  readonly path: string;
  /** `content` can open as a diff; `kind` is a file against a folder; `ambiguous` is a name that several items share. */
  readonly kind: 'content' | 'onlyInSource' | 'onlyInTarget' | 'kind' | 'ambiguous';
  readonly source?: ItemAtPath;
  readonly target?: ItemAtPath;
}

/** Plain JSON data. The folders match if there is neither a difference nor a failure. */
export interface CheckResult {
  readonly equal: number;
  /** By path. A folder that one side lacks stands for all in it. */
  readonly differences: readonly Difference[];
  /** The paths of links and shortcuts, which are not compared. */
  readonly links: readonly string[];
  readonly failures: readonly Failure[];
}

/**
 * Compares files by hash. A file is read only if its service lists no hash of a kind that the other side has, or if the
 * listed hash is in doubt.
 */
export async function checkFolders(
  sourcePlace: Place,
  targetPlace: Place,
  options: ScanOptions = {},
): Promise<CheckResult> {
  const job = new Job(options);
  const [source, target] = await Promise.all([openPlace(sourcePlace, job), openPlace(targetPlace, job)]);
  const differences: Difference[] = [];
  const links: string[] = [];
  const pairs: [Node, Node][] = [];

  function differ(kind: Difference['kind'], from?: Node, to?: Node): void {
    const path = from?.path ?? to?.path ?? '';
    differences.push({ path, kind, ...(from && { source: entryOf(from) }), ...(to && { target: entryOf(to) }) });
  }

  async function visit(from: Node, to: Node): Promise<void> {
    for (const { sources, targets } of await groupByName(
      from,
      to,
      (name) => target.storage.traits.nameKey(name),
      job,
    )) {
      await job.yieldIfDue();
      const all = [...sources, ...targets];
      const [[a], [b]] = [sources, targets];
      if (!all.some(isSelected)) continue;
      if (sources.length > 1 || targets.length > 1) differ('ambiguous', a, b);
      else if (all.some((node) => isLink(node.item))) links.push(all[0]?.path ?? '');
      else if (!a || !b) differ(a ? 'onlyInSource' : 'onlyInTarget', a, b);
      else if (a.item.kind !== b.item.kind) differ('kind', a, b);
      else if (a.item.kind === 'folder') await visit(a, b);
      else pairs.push([a, b]);
    }
  }

  job.begin('listing');
  await visit(...(await job.both(readTree(source, options, job), readTree(target, options, job))));
  job.begin('comparing', pairs.length);
  const failures = new Failures(job, [source, target]);
  let equal = 0;
  await job.each(pairs, job.concurrency(PARALLEL_COMPARISONS), ([a, b]) =>
    failures.attempt(a.path, async () => {
      if (await areEqual({ side: source, item: a.item }, { side: target, item: b.item }, 'hashes', job)) equal++;
      else differ('content', a, b);
      job.advance(a.path, 1);
    }),
  );
  differences.sort((a, b) => (a.path < b.path ? -1 : Number(a.path > b.path)));
  return { equal, differences, links, failures: failures.all };
}
