/** S3 and WebDAV, as types of the same API that other extensions use. A client's code loads with its first server. */
import type { Connection } from '../../providers/service.ts';
import type { ServerContext, ServerType } from '../api.ts';
import { describeS3, readS3Entry } from './s3Entry.ts';
import { s3Presets } from './s3Presets.ts';
import { describeWebDav, readWebDavEntry } from './webDavEntry.ts';
import { webDavPresets } from './webDavPresets.ts';

export function builtInTypes(network: Pick<Connection, 'fetch' | 'clock' | 'log' | 'line'>): ServerType[] {
  // The clients use the name only in messages, where a name such as "site" would pass for a word without its quotes.
  const needsOf = (context: ServerContext): typeof network & ServerContext => ({
    ...network,
    ...context,
    name: `"${context.name}"`,
  });
  return [
    {
      type: 's3',
      label: 'S3',
      presets: s3Presets,
      describe: describeS3,
      async connect(entry, context) {
        const { connectS3 } = await import('../../providers/paths/s3/index.ts');
        return connectS3(readS3Entry(entry), needsOf(context));
      },
    },
    {
      type: 'webdav',
      label: 'WebDAV',
      presets: webDavPresets,
      describe: describeWebDav,
      async connect(entry, context) {
        const { connectWebDav } = await import('../../providers/paths/webdav/index.ts');
        return connectWebDav(readWebDavEntry(entry), needsOf(context));
      },
    },
  ];
}
