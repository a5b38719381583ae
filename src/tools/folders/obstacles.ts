import { isLink, type Side } from './place.ts';
import type { Problem } from './plan.ts';
import type { Node } from './tree.ts';

export type Obstacle = Omit<Problem, 'path'>;

/** Why `node` cannot be given its name in the target. `sources` and `targets` are all that go by that name. */
export function nameObstacle(node: Node, sources: Node[], targets: Node[], target: Side): Obstacle | undefined {
  const { name, kind } = node.item;
  const [existing] = targets;
  const sameName = sources.find((other) => other !== node);
  if (sameName?.item.name === name || targets.length > 1) {
    const where = targets.length > 1 ? 'target' : 'source';
    return { kind: 'duplicates', message: `The ${where} has several items of this name. Run Find Duplicates on it.` };
  }
  if (sameName)
    return { kind: 'twins', message: `The target cannot tell this from "${sameName.item.name}". Rename one.` };
  if (!existing) {
    const refusal = target.storage.traits.nameProblem([...(target.cloud?.names ?? []), ...node.names], kind);
    return refusal === undefined ? undefined : { kind: 'badName', message: refusal };
  }
  if (existing.excluded) {
    return { kind: 'inTheWay', message: `The target's "${existing.item.name}" has this name, and is excluded.` };
  }
  const found = isLink(existing.item) ? 'link' : existing.item.kind;
  if (found === kind) return undefined;
  return { kind: 'inTheWay', message: `The target has a ${found} where this ${kind} belongs. Move or delete it.` };
}

export const UNDELETABLE: Obstacle = {
  kind: 'undeletable',
  message: 'This account may not delete it, so it cannot be moved. Copy it instead, or ask its owner.',
};

/** Why `node` cannot be written to `changed`: the file that it replaces, or else the folder that gains it. */
export function writeObstacle(node: Node, changed: Node | undefined, target: Side): Obstacle | undefined {
  const { maxFileSize } = target.storage.traits;
  if (node.item.size > maxFileSize) {
    return { kind: 'tooLarge', message: `The target holds files of at most ${maxFileSize} bytes.` };
  }
  return changed?.item.readOnly
    ? { kind: 'readOnly', message: `The target's "${changed.path}" is read-only.` }
    : undefined;
}
