import { Drive } from '../../src/drive/drive.ts';
import type { DriveSpec } from '../../src/drive/surroundings.ts';
import type { Drives } from '../../src/drive/drives.ts';

/** `Drives.open` without the wait for the drive's code, which a test has loaded already. */
export function openNow(drives: Drives, spec: DriveSpec): Drive {
  return drives.get(spec.scheme, spec.authority) ?? drives.add(new Drive(spec, drives.surroundings));
}
