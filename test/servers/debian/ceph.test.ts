import { expect, test } from 'vitest';
import { checkServer } from '../checks/index.ts';
import { startCeph } from '../launch/ceph.ts';
import { clientOf, fetchByHostHeader } from '../s3/client.ts';
import { s3ProtocolSuite } from '../s3/protocol.ts';

const server = checkServer(startCeph, { lacks: ['realFolders', 'history'], protection: 'conditions' });

s3ProtocolSuite(server, {
  dotSegments: true,
  storedBytes: true,
  rawMetadata: true,
  versions: false,
  checksRegion: false,
});

test('a bucket can be named in the host', async () => {
  const endpoint = server().settings.endpoint.replace('127.0.0.1', 's3.test');
  const { write, names } = clientOf(server(), {
    settings: { endpoint, addressing: 'virtual' },
    fetch: fetchByHostHeader,
  });
  await write('hosted/a b', 'text');
  expect(await names('hosted')).toEqual(['a b']);
  expect(String(await clientOf(server()).read('hosted/a b'))).toBe('text');
});
