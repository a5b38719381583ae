/** Two names that differ only in case or in their Unicode form are one name to some services and disks. */
import { CloudError } from '../../../providers/errors.ts';
import { nameOf } from '../paths.ts';

/** Throws if the drive, asked for a path that it does not have, has found an item with another name. */
export function explainTwin(foundName: string | undefined, path: string): void {
  if (foundName !== undefined && foundName !== nameOf(path))
    throw new CloudError('exists', `The service cannot tell this name from "${foundName}". Rename one of the two.`);
}

export function twinOnDisk(): CloudError {
  return new CloudError('exists', 'The disk cannot tell this name from another in its folder. Rename one of the two.');
}
