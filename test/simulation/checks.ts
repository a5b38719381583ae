import assert from 'node:assert';
import { unmarked } from '../../src/drive/view/names.ts';
import { join, nameOf } from './history.ts';
import type { Trashing } from './limits.ts';
import type { User } from './user.ts';
import type { Window, World } from './world.ts';

const GO_ON_MS = 120_000;

const withoutTwinMarks = (path: string) =>
  path
    .split('/')
    .map((name) => unmarked(name)?.segment ?? name.replace(/#\d+$/, ''))
    .join('/');

const linesOf = (entries: Iterable<readonly [string, string | null | undefined]>) =>
  [...entries].map(([path, text]) => `${withoutTwinMarks(path)} ${text ?? '/'}`).sort();

function assertSame(actual: string[], expected: string[], problem: string): void {
  assert(
    actual.join() === expected.join(),
    `${problem}\n  is:     ${actual.join(', ')}\n  should: ${expected.join(', ')}`,
  );
}

/** Each text that nobody has let go is a file in the cloud, or readable in the outbox. An old revision does not count. */
export async function checkPromise(world: World, { drive }: Window): Promise<void> {
  const { ledger, device, limits } = world;
  const kept = new Set(Object.values(device.snapshot()));
  for (const { content, hold } of drive.pendingChanges.all()) {
    const theirs = hold?.type === 'conflict' && 'theirs' in hold.conflict ? hold.conflict.theirs : undefined;
    for (const side of [content, theirs]) {
      const bytes = side && (await drive.storedBytes(side.sha));
      if (bytes) kept.add(Buffer.from(bytes).toString());
    }
  }
  const trashed = device.trashed().map(({ content }) => content.text());
  for (const text of ledger.owed) {
    if (kept.has(text) || (trashed.includes(text) && limits.isTrashedInRace(text))) continue;
    const history = device.recoverable().map((content) => content.text());
    if (limits.excusesBuried(text, history)) continue;
    const { conditions, keepsVersions = false } = world.server?.memory.behaviour ?? {};
    if (limits.excusesDestroyed(text, { hasConditions: conditions === 'enforced', hasVersions: keepsVersions }))
      continue;
    assert.fail(text.startsWith('ours') ? `A save is lost: ${text}.` : `Someone's edit is gone unseen: ${text}.`);
  }
}

/** Someone's file that a deletion took unseen has been announced, and nothing is announced to a lone writer. */
export function checkTold(world: World, isLone: boolean): void {
  const { ledger, device, limits } = world;
  assert(!isLone || limits.told.length === 0, 'A lone writer is told of a late arrival.');
  const kept = new Set(Object.values(device.snapshot()));
  for (const text of ledger.owed) {
    if (kept.has(text) || !limits.isTrashedInRace(text)) continue;
    const isExcused = limits.excusesTrashed(text, (trashing) => hasTrace(world, trashing, text));
    assert(isExcused, `A file is in the trash and nobody is told: ${text}.`);
  }
}

/** Whether the service could still show that the text went with this deletion, when the windows came to ask. */
function hasTrace({ scheme, cursorsExpiredAt, limits, device }: World, trashing: Trashing, text: string): boolean {
  // OneDrive shows it only in the feed.
  if (scheme === 'onedrive') return cursorsExpiredAt < trashing.lookedAt;
  if (scheme === 'gdrive') return true;
  // Dropbox shows only the last file that had a path.
  const path = `${trashing.path}/${trashing.texts.get(text)}`;
  const others = device.trashed().filter((other) => other.path === path && other.content.text() !== text);
  return !device.exists(path) && !others.some(({ content }) => limits.isWrittenSince(content.text(), trashing.at));
}

/** While one item fails, the drive comes online, follows the feed and sends a new file. */
export async function checkWorkGoesOn(world: World, user: User): Promise<void> {
  const window = world.living()[0] ?? world.window(0);
  const text = await user.write(window, 'later.txt');
  const goesOn = () => window.drive.status().state === 'online' && world.device.exists('later.txt');
  assert(await world.time.pass(GO_ON_MS, goesOn), `One item's failure holds up ${text}.`);
  // The first try may share a request that was dropped just before the network came back.
  const { drive } = window;
  await user.attend(
    window,
    drive.catchUp().catch(() => drive.catchUp()),
  );
}

export function checkNoDuplicates(world: World): void {
  const { device, limits } = world;
  const seen = new Set<string>();
  for (const [path, text] of Object.entries(device.snapshot())) {
    const isExcused = () => limits.excusesTwin(world.foldersAbove(path)[0], nameOf(withoutTwinMarks(path)));
    assert(!/#\d+$/.test(path) || isExcused(), `A name is there twice: ${path}.`);
    assert(!text || !seen.has(text) || limits.excusesCopy(text), `A file is there twice: ${text}.`);
    if (text) seen.add(text);
  }
}

/** A lone writer sees no conflict, and at every moment sees what a local disk would show. */
export function checkLikeLocalDisk(world: World, user: User, window: Window): void {
  const [held] = window.drive.pendingChanges.held();
  assert(!held, `A lone writer is asked: ${held?.kind} ${held?.path.join('/')} ${JSON.stringify(held?.hold)}`);
  const shown = user.shown(window);
  const isListed = (path: string) => {
    const folder = window.view.at(world.at(path).slice(0, -1));
    return folder !== undefined && window.view.isComplete(folder.id);
  };
  assertSame(
    linesOf([...shown].map(([path, entry]) => [path, user.textOf(entry)])),
    linesOf(Object.entries(user.disk).filter(([path]) => shown.has(path) || isListed(path))),
    'A lone writer sees something that a local disk would not show.',
  );
}

export function checkCloudLikeLocalDisk({ device }: World, { disk }: User): void {
  assertSame(
    linesOf(Object.entries(device.snapshot())),
    linesOf(Object.entries(disk)),
    'The cloud is not as it was left.',
  );
}

/** Lists and reads everything, as a user would, without asking for a refresh. */
export async function checkConverged(world: World, { name, drive }: Window): Promise<void> {
  const found: [string, string | null][] = [];
  const visit = async (folder: string): Promise<void> => {
    for (const entry of await drive.children(world.at(folder))) {
      const path = join(folder, entry.name);
      found.push([
        path,
        entry.kind === 'file' ? Buffer.from((await drive.read(world.at(path))).bytes).toString() : null,
      ]);
      if (entry.kind === 'folder') await visit(path);
    }
  };
  await visit('');
  assertSame(linesOf(found), linesOf(Object.entries(world.device.snapshot())), `${name} differs from the cloud.`);
}
