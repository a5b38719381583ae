/** Copies a database's log into it at each message, and answers when that is on the disk. */
import { DatabaseSync } from 'node:sqlite';
import { parentPort, workerData } from 'node:worker_threads';

parentPort?.on('message', () => {
  const db = new DatabaseSync(workerData as string);
  try {
    db.exec('PRAGMA fullfsync = ON; PRAGMA wal_checkpoint(PASSIVE)');
  } finally {
    db.close();
  }
  parentPort?.postMessage('done');
});
