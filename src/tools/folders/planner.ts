import { stat } from 'node:fs/promises';
import { areEqual, PARALLEL_COMPARISONS, statedTimeAhead, type Proof } from './compare.ts';
import { Failures } from './failures.ts';
import { Job } from './job.ts';
import { onDisk, unlessMissing } from './localRules.ts';
import { nameObstacle, UNDELETABLE, writeObstacle, type Obstacle } from './obstacles.ts';
import { openPlace, openTarget } from './open.ts';
import type { PlanOptions } from './options.ts';
import { refuseNested, refuseShared } from './overlap.ts';
import { isDeletable, isLink, keyOf, sharedServer, type ItemAtPath, type Place, type Side } from './place.ts';
import type { Deletion, NewFolder, Operation, Parent, Plan, Problem, Skipped, Transfer } from './plan.ts';
import { below, emptyTree, entryOf, groupByName, readTree, isSelected, type Node } from './tree.ts';

/** Rejects if the places overlap, or if any part of either cannot be listed. */
export async function planTransfer(
  operation: Operation,
  sourcePlace: Place,
  targetPlace: Place,
  options: PlanOptions = {},
): Promise<Plan> {
  const job = new Job(options);
  const [source, target] = await Promise.all([openPlace(sourcePlace, job), openTarget(targetPlace, job)]);
  await refuseNested(source, target);
  job.begin('listing');
  const { localPath } = target;
  const isNew =
    localPath === undefined
      ? Boolean(target.cloud?.toMake?.length)
      : !(await onDisk(() => unlessMissing(stat(localPath))));
  const [from, to] = await job.both(
    readTree(source, options, job),
    isNew ? emptyTree(target.folderId) : readTree(target, options, job),
  );
  await refuseShared(source, from, target, to, job);
  return new Planner(operation, source, target, options, job).plan(from, to);
}

interface Pair {
  readonly node: Node;
  readonly existing: Node;
  readonly parent: Parent;
}

class Planner {
  readonly #operation: Operation;
  readonly #source: Side;
  readonly #target: Side;
  readonly #options: PlanOptions;
  readonly #job: Job;
  readonly #folders: NewFolder[] = [];
  readonly #transfers: Transfer[] = [];
  readonly #unchanged: ItemAtPath[] = [];
  readonly #skipped: Skipped[] = [];
  readonly #problems: Problem[] = [];
  readonly #toCompare: Pair[] = [];
  /** The source's items that the target will have once the plan has run. */
  readonly #delivered = new Set<Node>();
  /** The target's items that the source lacks and the filters want. */
  readonly #onlyInTarget = new Set<Node>();

  constructor(operation: Operation, source: Side, target: Side, options: PlanOptions, job: Job) {
    this.#operation = operation;
    this.#source = source;
    this.#target = target;
    this.#options = options;
    this.#job = job;
  }

  async plan(from: Node, to: Node): Promise<Plan> {
    let top: Parent = to.item.id;
    const toMake = this.#target.cloud?.toMake ?? [];
    for (const [depth, name] of toMake.entries()) {
      const path =
        Array(toMake.length - depth - 1)
          .fill('..')
          .join('/') || '.';
      top = this.#folders.push({ path, name, parent: top }) - 1;
    }
    await this.#visit(from, to, top);
    await this.#compare();
    const deletions: Deletion[] = [];
    if (this.#operation === 'move') await this.#collectDeletions(from, this.#delivered, deletions);
    // A file that cannot be sent may be the new name of one that would be deleted.
    if (this.#operation === 'sync' && this.#problems.length === 0)
      await this.#collectDeletions(to, this.#onlyInTarget, deletions);
    return {
      operation: this.#operation,
      places: keyOf(this.#source) + keyOf(this.#target),
      folders: this.#folders,
      transfers: this.#transfers,
      bytes: this.#transfers.reduce((sum, { item }) => sum + item.size, 0),
      unchanged: this.#unchanged,
      deletions,
      skipped: this.#skipped,
      problems: this.#problems,
    };
  }

  async #visit(from: Node | undefined, to: Node | undefined, parent: Parent): Promise<void> {
    const { traits } = this.#target.storage;
    for (const { sources, targets } of await groupByName(from, to, (name) => traits.nameKey(name), this.#job)) {
      await this.#job.yieldIfDue();
      const [existing] = targets;
      const senders = sources.filter((node) => isSelected(node) && !isLink(node.item));
      for (const node of sources) {
        if (node.wanted && isLink(node.item)) this.#skipped.push({ path: node.path, reason: 'link' });
      }
      for (const node of senders) {
        if (this.#isBlocked(node, nameObstacle(node, senders, targets, this.#target))) continue;
        if (!existing && this.#isBlocked(node, writeObstacle(node, to, this.#target))) continue;
        if (node.item.kind === 'file') this.#planFile(node, existing, parent);
        else await this.#planFolder(node, existing, parent);
      }
      if (sources.length === 0) {
        for (const node of targets) await this.#markOnlyInTarget(node);
      } else if (senders.length === 0 && sources.length === 1 && targets.length === 1) {
        // Nothing to send from this folder, but its counterpart may hold files that the source lacks.
        const bothListed = [...sources, ...targets].every((node) => !node.excluded && !isLink(node.item));
        if (bothListed) await this.#visit(sources[0], existing, existing?.item.id ?? parent);
      }
    }
  }

  async #planFolder(node: Node, existing: Node | undefined, parent: Parent): Promise<void> {
    this.#delivered.add(node);
    const own = existing?.item.id ?? this.#folders.push({ path: node.path, name: node.item.name, parent }) - 1;
    await this.#visit(node, existing, own);
  }

  #planFile(node: Node, existing: Node | undefined, parent: Parent): void {
    const movesWhole = !existing && sharedServer(this.#source, this.#target) !== undefined;
    if (this.#operation === 'move' && node.item.exported && !movesWhole) {
      // An export is only a rendering, so it cannot stand in for a document that is then deleted.
      this.#skipped.push({ path: node.path, reason: 'nativeDocument' });
    } else if (this.#operation === 'move' && (movesWhole ? node.item.fixed : !isDeletable(node.item))) {
      this.#problems.push({ path: node.path, ...UNDELETABLE });
    } else if (!existing) {
      this.#send(node, undefined, parent);
    } else if (this.#options.skipExisting) {
      this.#skipped.push({ path: node.path, reason: 'existing' });
    } else {
      this.#toCompare.push({ node, existing, parent });
    }
  }

  async #compare(): Promise<void> {
    const job = this.#job;
    const proof: Proof = this.#operation === 'move' ? 'bytes' : this.#options.checksum ? 'hashes' : 'times';
    const outcomes = new Map<Pair, 'newer' | 'equal' | 'different'>();
    const failures = new Failures(job, [this.#source, this.#target]);
    job.begin('comparing', this.#toCompare.length);
    await job.each(this.#toCompare, job.concurrency(PARALLEL_COMPARISONS), async (pair) => {
      const source = { side: this.#source, item: pair.node.item };
      const target = { side: this.#target, item: pair.existing.item };
      await failures.attempt(pair.node.path, async () => {
        if (this.#options.skipNewer && (await statedTimeAhead(target, source, this.#job)) > 0)
          outcomes.set(pair, 'newer');
        else outcomes.set(pair, (await areEqual(source, target, proof, job)) ? 'equal' : 'different');
      });
      job.advance(pair.node.path, 1);
    });
    if (failures.stoppedBy) throw failures.stoppedBy;
    for (const { path, message } of failures.all)
      this.#problems.push({ path, kind: 'unreadable', message: `It could not be compared. ${message}` });
    for (const pair of this.#toCompare) {
      const { node, existing, parent } = pair;
      if (outcomes.get(pair) === 'newer') {
        this.#skipped.push({ path: node.path, reason: 'newer' });
      } else if (outcomes.get(pair) === 'equal') {
        this.#unchanged.push(entryOf(existing));
        this.#delivered.add(node);
      } else if (outcomes.has(pair) && !this.#isBlocked(node, writeObstacle(node, existing, this.#target))) {
        this.#send(node, existing, parent);
      }
      await job.yieldIfDue();
    }
  }

  #send(node: Node, existing: Node | undefined, parent: Parent): void {
    const server = sharedServer(this.#source, this.#target);
    // No service copies over a file conditionally, or without losing its history and links, so an overwrite streams.
    const onServer = !existing && server !== undefined && (this.#operation === 'move' || server.copy !== undefined);
    this.#transfers.push({ ...entryOf(node), parent, onServer, ...(existing && { replaces: entryOf(existing) }) });
    this.#delivered.add(node);
  }

  #isBlocked(node: Node, obstacle: Obstacle | undefined): boolean {
    if (obstacle) this.#problems.push({ path: node.path, ...obstacle });
    return obstacle !== undefined;
  }

  async #markOnlyInTarget(top: Node): Promise<void> {
    for (const node of [top, ...below(top)]) {
      if (isSelected(node) && !isLink(node.item)) this.#onlyInTarget.add(node);
      await this.#job.yieldIfDue();
    }
  }

  /**
   * Adds the deletions below `folder`. A folder whose whole content is deleted is trashed as one item, so that it can
   * be restored as one.
   */
  async #collectDeletions(folder: Node, toDelete: ReadonlySet<Node>, deletions: Deletion[]): Promise<void> {
    const goesWhole = (node: Node): boolean =>
      toDelete.has(node) && isDeletable(node.item) && node.children.every(goesWhole);
    for (const node of folder.children) {
      if (goesWhole(node)) deletions.push({ ...entryOf(node), contents: Array.from(below(node), entryOf) });
      else await this.#collectDeletions(node, toDelete, deletions);
      // A move has already listed its undeletable files among the problems.
      if (this.#operation === 'sync' && toDelete.has(node) && !isDeletable(node.item))
        this.#skipped.push({ path: node.path, reason: 'undeletable' });
      await this.#job.yieldIfDue();
    }
  }
}
