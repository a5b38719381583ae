import { type DeviceAct, isAtOrBelow, nameOf, pick, placeAmong, type Step } from './history.ts';
import type { World } from './world.ts';

/** The other device sees the cloud as it is, so whatever it replaces or deletes it has seen. */
export function actAsDevice(world: World, act: DeviceAct, { what, where }: Step): void {
  const { device, ledger, limits } = world;
  const cloud = device.snapshot();
  // The device's paths cannot name the second of two siblings with one name.
  const paths = Object.keys(cloud).filter((path) => !path.includes('#'));
  const files = paths.filter((path) => cloud[path] !== null);
  const folders = paths.filter((path) => cloud[path] === null);
  const textsAt = (top: string) =>
    Object.entries(cloud).flatMap(([path, text]) => (isAtOrBelow(path, top) && text) || []);
  const source = pick(act === 'deviceEdit' ? files : paths, what);
  const target = placeAmong(folders, act === 'deviceMkdir' || (act === 'deviceMove' && cloud[source!] === null), where);
  const above = (path: string) => world.foldersAbove(path).filter((id) => id !== undefined);
  const takeName = (path: string) => limits.deviceTookName(above(path)[0]!, nameOf(path));
  const coverHistory = (top: string) => {
    for (const path of files.filter(
      (path) => world.ignoresConditions && isAtOrBelow(path, top) && world.uploadOf(cloud[path]),
    )) {
      limits.buriedInDoubt.add(device.revisions(path).at(-2)?.text() ?? '');
    }
  };
  const doAwayWith = (top: string) => {
    ledger.release(...textsAt(top));
    coverHistory(top);
  };

  if (act === 'deviceEdit' || act === 'deviceWrite') {
    const path = (act === 'deviceEdit' && source) || target;
    const text = ledger.fresh('them');
    doAwayWith(path);
    world.noteChange(path);
    device.write(path, text);
    world.noteChange(path);
    ledger.owed.add(text);
    limits.deviceWrote(text, above(path));
    if (!(path in cloud)) takeName(path);
    world.tell(`device writes ${text} to ${path}`);
  } else if (act === 'deviceMkdir' && !(target in cloud)) {
    device.mkdir(target);
    takeName(target);
    world.tell(`device makes ${target}`);
  } else if (act === 'deviceRemove' && source) {
    doAwayWith(source);
    world.noteChange(source);
    device.remove(source);
    world.tell(`device deletes ${source}`);
  } else if (act === 'deviceMove' && source && !(target in cloud) && !isAtOrBelow(target, source)) {
    const moving = Object.entries(cloud).flatMap(([path, text]) =>
      text && isAtOrBelow(path, source) ? { text, from: above(path), to: target + path.slice(source.length) } : [],
    );
    world.noteChange(source, target);
    // On a server, a move is a deletion at the old path, and the versions stay there.
    if (world.server) coverHistory(source);
    device.move(source, target);
    takeName(target);
    for (const { text, from, to } of moving) limits.deviceMoved(text, from, above(to));
    for (const { text } of world.server || cloud[source] ? moving : []) world.noteMove(text);
    world.tell(`device moves ${source} to ${target}`);
  }
}
