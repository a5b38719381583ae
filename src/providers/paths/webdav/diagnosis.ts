import { CloudError, isCloudError } from '../../errors.ts';
import { ServerError } from '../../http/failures.ts';
import type { Path, ServerCall } from '../server.ts';
import type { Catalog } from './catalog.ts';

/** The limit of most Unix file systems. */
const LONGEST_NAME_BYTES = 255;

/**
 * Servers disagree on the status for a missing source, a missing folder and a taken name: each is 403, 404, 405, 409
 * or 500 somewhere. So after a request has failed to make `to`, this looks for the cause. Returns the error to throw.
 */
export async function diagnoseCreation(
  catalog: Catalog,
  error: unknown,
  { from, to }: { from?: Path; to: Path },
  call: ServerCall,
): Promise<unknown> {
  const isVague = isCloudError(error, 'forbidden', 'notFound', 'badName') || error instanceof ServerError;
  if (!isVague) return error;
  const name = to.at(-1) ?? '';
  try {
    if (from && !(await catalog.stat(from, call))) return new CloudError('notFound', `"${from.at(-1)}" is gone.`);
    if ((await catalog.stat(to.slice(0, -1), call))?.kind !== 'folder') {
      return new CloudError('notFound', `The folder for "${name}" is gone.`);
    }
    // After a server's fault, what is at the path may be our own work.
    if (error instanceof ServerError) return error;
    if (Buffer.byteLength(name) > LONGEST_NAME_BYTES) {
      return new CloudError('badName', `The server takes no name of more than ${LONGEST_NAME_BYTES} bytes.`);
    }
    return (await catalog.stat(to, call)) ? taken(to) : error;
  } catch {
    return error;
  }
}

export function taken(path: Path): CloudError {
  return new CloudError('exists', `There is already an item named "${path.at(-1)}".`);
}
