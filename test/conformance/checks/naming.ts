import assert from 'node:assert/strict';
import { AWKWARD_NAMES, TWIN_NAMES } from '../names.ts';
import { type Checks, has, rejectsWith, type Scratch } from '../scratch.ts';

async function keepsOrRefuses(scratch: Scratch, name: string): Promise<void> {
  const { provider } = scratch;
  const nameKey = (named: string): string => provider.traits.nameKey(named);
  for (const kind of ['file', 'folder'] as const) {
    const parent = await scratch.folder(kind);
    const make = (named: string): Promise<{ id: string }> =>
      kind === 'file' ? parent.create(named, 'first') : parent.folder(named);
    const problem = provider.traits.nameProblem([...parent.path, name], kind);
    if (problem !== undefined) {
      assert.match(problem, /\w.*\.$/s, 'The rule is a sentence.');
      await rejectsWith('badName', make(name));
      await rejectsWith('badName', provider.move((await make('plain')).id, parent.at(name)));
      await parent.holds('plain');
      continue;
    }
    const { id } = await make(name);
    const kept = (await provider.get(id)).name;
    // A service that cannot tell the two Unicode forms apart may store the composed one.
    assert.ok(kept === name || (kept === name.normalize() && nameKey(kept) === nameKey(name)), `Kept as "${kept}"`);
    await parent.holds(kept);
    await rejectsWith('exists', make(name));
    const away = await parent.take(id, 'plain');
    has(await parent.take(away.id, name), { id, name: kept });
    const item = await provider.get(id);
    has(item, { name: kept, kind, parentId: parent.id });
    if (kind === 'file') assert.equal(await parent.read(await parent.replace(item, 'other')), 'other');
  }
}

async function followsNameKey(scratch: Scratch, [first, second]: readonly [string, string]): Promise<void> {
  const { traits } = scratch.provider;
  const file = await scratch.create(first, 'first');
  await scratch.holds(first);
  if (traits.nameKey(first) === traits.nameKey(second)) {
    await rejectsWith('exists', scratch.create(second, 'other'));
    await scratch.holds(first);
  } else {
    assert.equal(await scratch.read(await scratch.create(second, 'other')), 'other');
    await scratch.holds(first, second);
  }
  assert.equal(await scratch.read(file), 'first');
}

export const NAMING_CHECKS: Checks = Object.fromEntries([
  ...Object.entries(AWKWARD_NAMES).map(([label, name]) => [
    `a name with ${label} comes back, or is refused by a stated rule`,
    (scratch: Scratch) => keepsOrRefuses(scratch, name),
  ]),
  ...Object.entries(TWIN_NAMES).map(([label, twins]) => [
    `names that differ in ${label} collide only if the traits say so`,
    (scratch: Scratch) => followsNameKey(scratch, twins),
  ]),
]);
