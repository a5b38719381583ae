import fs from 'node:fs';
import path from 'node:path';
import { Worker } from 'node:worker_threads';

/** Starts a worker from the bundle, or from its source where the code runs unbundled. `folder` is the caller's own. */
export function startThread(folder: string, name: string, workerData?: unknown): Worker {
  const stem = path.join(folder, `${name}.worker`);
  // The host's own flags and variables, such as its debug port and its proxy, are not meant for a worker.
  const options = { workerData, execArgv: [], env: {} };
  return new Worker(fs.existsSync(`${stem}.cjs`) ? `${stem}.cjs` : `${stem}.ts`, options);
}
