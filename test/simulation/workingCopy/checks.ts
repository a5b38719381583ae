import assert from 'node:assert';
import { unmarked } from '../../../src/drive/view/names.ts';
import { KINDS_CLASH } from '../../../src/tools/workingCopy/plan/plan.ts';
import type { Problem } from '../../../src/tools/workingCopy/state.ts';
import type { Snapshot } from '../../emulator/service.ts';
import { isAtOrBelow } from '../history.ts';
import { isControl } from './diskAccess.ts';
import type { Machine } from './machine.ts';
import { IGNORED_AUTHOR, isIgnored } from './program.ts';

const withoutTwinMarks = (path: string) => path.replace(/ \[~[0-9a-f]{8}\]|#\d+(?=\/|$)/g, '');

/** Says how the two sides differ, apart from what is ignored or shown as a problem. Undefined if they do not. */
export function differenceOf({ disk, world, copy }: Machine): string | undefined {
  const { problems, halt } = copy.status();
  if (halt) return `The copy has halted: ${halt.message}`;
  const [local, cloud] = [disk.snapshot(), world.device.snapshot()];
  // A history can cause two problems, and each must be true: a clash of kinds, and a move that waits for one to end.
  const isClash = (path: string) => path in local && path in cloud && (local[path] === null) !== (cloud[path] === null);
  const isFounded = ({ path, message }: Problem, depth = 0): boolean => {
    if (message === KINDS_CLASH) return isClash(path) || unmarked(path) !== undefined;
    const otherEnd = /^It was moved (?:to|from) (.*), which is not synced\.$/.exec(message)?.[1];
    if (otherEnd === undefined || depth > problems.length) return false;
    return problems.some((other) => isAtOrBelow(otherEnd, other.path) && isFounded(other, depth + 1));
  };
  const unfounded = problems.find((problem) => !isFounded(problem));
  if (unfounded) return `A problem does not go away: ${unfounded.path}, among ${JSON.stringify(problems)}`;
  const isShown = (path: string) => problems.some((problem) => isAtOrBelow(path, problem.path));
  // The two sides mark a twin's name in different ways.
  const leftAlone = Object.keys({ ...local, ...cloud })
    .filter((path) => isIgnored(path) || isShown(path))
    .map(withoutTwinMarks);
  const holdsLeftAlone = (folder: string) => leftAlone.some((path) => path.startsWith(`${withoutTwinMarks(folder)}/`));
  const linesOf = (side: Snapshot) =>
    Object.entries(side)
      .filter(([path]) => !isControl(path) && !isIgnored(path) && !isShown(path))
      // A folder that the other side has deleted stays for the sake of what is left alone in it.
      .filter(([path, text]) => text !== null || !holdsLeftAlone(path))
      .map(([path, text]) => `${withoutTwinMarks(path)} ${text ?? '/'}`)
      .sort()
      .join(', ');
  const [onDisk, inCloud] = [linesOf(local), linesOf(cloud)];
  return onDisk === inCloud ? undefined : `The two sides differ.\n  disk:  ${onDisk}\n  cloud: ${inCloud}`;
}

/**
 * Each text that nobody has let go is a file in the copy or in the cloud. An old revision, a trash and the control folder
 * do not count.
 */
export function checkNothingLost({ disk, world, program }: Machine): void {
  const { ledger, device, limits } = world;
  const local = Object.entries(disk.snapshot()).flatMap(([path, text]) => (isControl(path) ? [] : text));
  const kept = new Set([...local, ...Object.values(device.snapshot())]);
  const trashed = device.trashed().map(({ content }) => content.text());
  const history = device.recoverable().map((content) => content.text());
  // What a power cut took before anyone had synced or sent it was never on either side for good.
  ledger.release(...kept, ...[...program.lostUnsynced].filter((text) => !history.includes(text)));
  for (const text of ledger.owed) {
    if ((trashed.includes(text) && limits.isTrashedInRace(text)) || limits.excusesBuried(text, history)) continue;
    assert.fail(text.includes('ours') ? `A write is lost: ${text}.` : `Someone's edit is gone unseen: ${text}.`);
  }
}

export function checkIgnored({ disk, world, program }: Machine): void {
  const sent = world.device.recoverable().find((content) => content.text().startsWith(IGNORED_AUTHOR));
  assert(!sent, `An ignored file was sent: ${sent?.text()}.`);
  const ignored = Object.entries(disk.snapshot()).filter(([path]) => isIgnored(path) && !isControl(path));
  for (const text of program.ignoredTexts)
    assert(
      ignored.some(([, other]) => other === text),
      `An ignored file was touched: ${text}.`,
    );
  const fetched = ignored.find(([path, text]) => path.endsWith('.swp') && text?.startsWith('them'));
  assert(!fetched, `An ignored file was fetched: ${fetched?.[0]}.`);
}
