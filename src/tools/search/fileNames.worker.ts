/**
 * Runs in a worker, because matching 100,000 names, and collecting their garbage, would block the thread that all
 * extensions share.
 */
import { parentPort } from 'node:worker_threads';
import { FileNames, type NameChange } from './fileNames.ts';

/** Each `find` is answered, in order. */
export type NameRequest = NameChange | { readonly type: 'find'; readonly query: string; readonly limit: number };

const names = new FileNames();

parentPort?.on('message', (request: NameRequest) => {
  if (request.type === 'find') parentPort?.postMessage(names.find(request.query, request.limit));
  else names.apply(request);
});
