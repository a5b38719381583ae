import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { type Clock, systemClock } from '../../../src/base/clock.ts';
import type { CopyDisk } from '../../../src/tools/workingCopy/disk/copyDisk.ts';
import { realDisk } from '../../../src/tools/workingCopy/disk/realDisk.ts';
import { WorkingCopies } from '../../../src/tools/workingCopy/workingCopies.ts';
import { startRig } from '../../drive/rig.ts';

type Target = Parameters<typeof startRig>[0];

export const FOLDER = 'Project';

/** All below a local folder, in the form of `Device.snapshot`, without the control folder. */
export function snapshotOf(root: string, prefix = ''): Record<string, string | null> {
  const entries = fs.readdirSync(path.join(root, prefix), { withFileTypes: true }).flatMap((item) => {
    const inside = prefix + item.name;
    if (inside === '.cloudfs') return [];
    if (item.isDirectory()) return [[inside, null], ...Object.entries(snapshotOf(root, `${inside}/`))];
    return [[inside, item.isFile() ? fs.readFileSync(path.join(root, inside), 'utf8') : '(special)']];
  });
  return Object.fromEntries(entries);
}

/** A cloud folder with these files, and a place on the real disk for its copy. */
export async function startCopyRig(scheme: Target, files: Record<string, string> = {}) {
  const top = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'cloudfs-copy-')));
  onTestFinished(() => fs.rmSync(top, { recursive: true, force: true }));
  const rig = await startRig(scheme);
  const { device, at } = rig;
  const root = path.join(top, 'copy');
  const file = (inside: string) => path.join(root, inside);
  const remote = (inside: string) => `${FOLDER}/${inside}`;
  /** Replace its methods to act at an exact moment, or to make the disk fail. */
  const disk: CopyDisk = { ...realDisk };
  let aheadMs = 0;
  const clock: Clock = {
    ...systemClock,
    now: () => Date.now() + aheadMs,
    after: (ms, callback) => systemClock.after(ms === 250 ? 20 : ms, callback),
  };

  const local = {
    write(inside: string, text: string | Uint8Array) {
      fs.mkdirSync(path.dirname(file(inside)), { recursive: true });
      fs.writeFileSync(file(inside), text);
    },
    read: (inside: string) => fs.readFileSync(file(inside), 'utf8'),
    move(from: string, to: string) {
      fs.mkdirSync(path.dirname(file(to)), { recursive: true });
      fs.renameSync(file(from), file(to));
    },
    remove: (inside: string) => fs.rmSync(file(inside), { recursive: true }),
    snapshot: () => snapshotOf(root),
  };
  const cloud = {
    write: (inside: string, text: string | Uint8Array) => device.write(remote(inside), text),
    read: (inside: string) => device.read(remote(inside)).text(),
    move: (from: string, to: string) => device.move(remote(from), remote(to)),
    remove: (inside: string) => device.remove(remote(inside)),
    id: (inside: string) => device.stat(remote(inside))?.id,
    revisions: (inside: string) => device.revisions(remote(inside)).map((content) => content.text()),
    snapshot: () => device.snapshot(FOLDER),
  };
  device.mkdir(FOLDER);
  for (const [inside, text] of Object.entries(files)) cloud.write(inside, text);

  function openWindow() {
    const window = rig.openWindow({ clock });
    const place = () => ({ drive: window.drive, path: at(FOLDER) });
    place();
    const copies = new WorkingCopies(window.drives, disk);
    onTestFinished(() => copies.dispose());
    const copy = () => copies.all()[0]!;
    return {
      window,
      copies,
      place,
      get copy() {
        return copy();
      },
      async create(folder = root) {
        const made = await copies.create(place(), await copies.inspect(place(), folder));
        expect((await made.whenSettled()).state).toBe('settled');
        return made;
      },
      /** Brings both sides into step, as far as they will go. */
      async sync() {
        await copy().syncNow();
        await window.flush();
        return copy().syncNow();
      },
      problems: () =>
        Object.fromEntries(
          copy()
            .status()
            .problems.map(({ path, message }) => [path, message]),
        ),
      async close() {
        copies.dispose();
        await window.close();
      },
    };
  }

  /** Moves the windows' time on. Files that were written before then no longer count as recent. */
  const advance = (ms: number) => void (aheadMs += ms);
  return { ...rig, storeRoot: rig.root, top, root, file, disk, local, cloud, advance, openWindow };
}

/** The same, with the copy made and its first download done. */
export async function startCopy(scheme: Target, files: Record<string, string> = {}) {
  const rig = await startCopyRig(scheme, files);
  const first = rig.openWindow();
  await first.create();
  return { ...rig, first, window: first.window, copy: first.copy, sync: first.sync, problems: first.problems };
}

/**
 * The same, closed once its files no longer count as recent. A window that is opened next has nothing to look at again,
 * so it finds a change only by a watch, a scan or Sync Now.
 */
export async function startCopyAndClose(scheme: Target, files: Record<string, string>) {
  const rig = await startCopy(scheme, files);
  rig.advance(5000);
  // One round gives the files their stamps, and the next gives the folders their signatures.
  for (let round = 0; round < 2; round++) await rig.sync();
  await rig.first.close();
  return rig;
}
