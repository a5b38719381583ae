import assert from 'node:assert';
import { unmarked } from '../../../src/drive/view/names.ts';
import { KINDS_CLASH } from '../../../src/tools/workingCopy/plan/plan.ts';
import type { Snapshot } from '../../emulator/service.ts';
import { isAtOrBelow } from '../history.ts';
import { isControl } from './diskAccess.ts';
import type { Machine } from './machine.ts';
import { IGNORED_AUTHOR, isIgnored } from './program.ts';

const withoutTwinMarks = (path: string) =>
  path
    .split('/')
    .map((name) => unmarked(name)?.segment ?? name.replace(/#\d+$/, ''))
    .join('/');

/** Says how the two sides differ, apart from what is ignored or shown as a problem. Undefined if they do not. */
export function differenceOf({ disk, world, copy }: Machine): string | undefined {
  const { problems, halt } = copy.status();
  if (halt) return `The copy has halted: ${halt.message}`;
  const [local, cloud] = [disk.snapshot(), world.device.snapshot()];
  // The one problem that a history can cause. It must be true, too.
  const isClash = (path: string) => path in local && path in cloud && (local[path] === null) !== (cloud[path] === null);
  const unfounded = problems.find(({ path, message }) => message !== KINDS_CLASH || !(isClash(path) || unmarked(path)));
  if (unfounded) return `A problem does not go away: ${unfounded.path}: ${unfounded.message}`;
  const isShown = (path: string) => problems.some((problem) => isAtOrBelow(path, problem.path));
  const linesOf = (side: Snapshot) =>
    Object.entries(side)
      .filter(([path]) => !isControl(path) && !isIgnored(path) && !isShown(path))
      // A folder that the other side has deleted stays for the sake of what is left alone in it.
      .filter(
        ([path]) =>
          ![local, cloud].some((it) =>
            Object.keys(it).some((below) => below.startsWith(`${path}/`) && (isIgnored(below) || isShown(below))),
          ),
      )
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
