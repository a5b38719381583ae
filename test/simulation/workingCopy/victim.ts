/** A window that works a copy on the real disk until it is killed. It prints the copy's state whenever that changes. */
import fs from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { Drives } from '../../../src/drive/drives.ts';
import { WorkingCopies } from '../../../src/tools/workingCopy/workingCopies.ts';
import { openDrive, type Orders, surroundingsOf } from '../victim.ts';

export function openWindow(orders: Orders) {
  const drives = new Drives(surroundingsOf(orders));
  const drive = drives.add(openDrive(orders, drives.surroundings));
  const copies = new WorkingCopies(drives);
  const close = () => (copies.dispose(), drives.shutDown(0));
  return { drive, copies, close };
}

async function workForever(orders: Orders): Promise<never> {
  // Ends with the parent, should that die first.
  process.stdin.on('end', () => process.exit(1)).resume();
  const { drive, copies } = openWindow(orders);
  const print = () => fs.writeSync(1, `${copies.all()[0]?.status().state}\n`);
  await drive.catchUp();
  copies.changed.on(print);
  for (print(); ; await delay(100)) await drive.catchUp();
}

if (process.argv[1] === import.meta.filename) await workForever(JSON.parse(process.argv[2]!));
