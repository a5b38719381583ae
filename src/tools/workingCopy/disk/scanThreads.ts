import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { startThread } from '../../../base/thread.ts';

const IDLE_MS = 500;

const idle = new Map<Worker, NodeJS.Timeout>();

/** Each call that is under way has a thread of its own. A thread ends soon after its last call. */
export async function signaturesInThread(folders: readonly string[]): Promise<(string | undefined)[]> {
  const [worker = startThread(import.meta.dirname, 'signatures')] = idle.keys();
  clearTimeout(idle.get(worker));
  idle.delete(worker);
  worker.postMessage(folders);
  const [signatures] = (await once(worker, 'message')) as [(string | undefined)[]];
  const end = (): void => {
    idle.delete(worker);
    void worker.terminate();
  };
  idle.set(worker, setTimeout(end, IDLE_MS));
  return signatures;
}
