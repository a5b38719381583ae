/** One of the two processes of `race`. It adds its lines to the file, one save for each. */
import { once } from 'node:events';
import { isCloudError } from '../../../src/providers/errors.ts';
import { sourceOf, textOf } from '../../support/bytes.ts';
import { providerOn } from '../connect.ts';
import type { RacerOrders, RacerReport } from './race.ts';

const MOST_TRIES = 2000;

process.on('disconnect', () => process.exit());
const [{ server, folderId, fileId, lines }] = (await once(process, 'message')) as [RacerOrders];
const provider = providerOn(server);
const report: RacerReport = { refusals: 0, buriedIds: [] };

/** As a user does after a conflict: takes the newest text, and makes the edit again. */
async function save(line: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      const { item, body } = await provider.download(fileId);
      const source = sourceOf(`${await textOf(body)}${line}\n`);
      const target = { kind: 'replace', id: fileId, base: item.version } as const;
      const { buried } = await provider.upload({ target, source, mtime: Date.now() });
      if (buried) report.buriedIds.push(buried.id);
      return;
    } catch (error) {
      // The outbox tries again after all but the first of these. A server that writes in place can tear a download.
      if (!isCloudError(error, 'conflict', 'locked', 'damaged', 'unreachable') || tries === MOST_TRIES) throw error;
      report.refusals++;
    }
  }
}

// The probe comes before the start, so that neither process gets ahead.
await provider.protection(folderId);
process.send('ready');
await once(process, 'message');
for (const line of lines) await save(line);
process.send(report);
