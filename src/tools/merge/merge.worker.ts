import { parentPort, workerData } from 'node:worker_threads';
import { mergeText } from './mergeText.ts';
import type { Versions } from './versions.ts';

parentPort?.postMessage(mergeText(workerData as Versions<Uint8Array>));
