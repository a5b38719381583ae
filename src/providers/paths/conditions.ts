import { CloudError, isCloudError } from '../errors.ts';
import { Unsupported } from './guard.ts';
import type { ServerFile } from './server.ts';

/** One refusal may come from a rival's write that is still on its way, as with 409 on Amazon S3. */
const REFUSALS_BELIEVED = 2;

/**
 * Sends a request on the condition that a path is as it was `seen`. After a refusal, `compare` looks again and throws if
 * the content has changed. A server that says it has no such condition, or keeps refusing one that holds, is asked
 * without it. If the condition `isEnforced` as far as we know, it is never dropped, and `locked` is thrown instead.
 */
export async function onCondition<Seen extends ServerFile | undefined, T>(
  seen: Seen,
  compare: () => Promise<Seen>,
  send: (seen: Seen, isConditional: boolean) => Promise<T>,
  isEnforced = false,
): Promise<T> {
  for (let refusals = 1; ; refusals++) {
    try {
      return await send(seen, true);
    } catch (error) {
      if (!isCloudError(error, 'conflict', 'exists') && !(error instanceof Unsupported)) throw error;
      const now = await compare();
      const isUntouched = now?.tag === seen?.tag;
      if (refusals >= REFUSALS_BELIEVED || error instanceof Unsupported) {
        if (isUntouched && !isEnforced) return send(now, false);
        const message = `The server refuses the change, though the file's content is as it was. ${error.message}`;
        throw new CloudError('locked', message, { cause: error });
      }
      if (!isUntouched) isEnforced = true;
      seen = now;
    }
  }
}
