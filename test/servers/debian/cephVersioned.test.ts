import { checkServer } from '../checks/index.ts';
import { startCeph } from '../launch/ceph.ts';
import { s3ProtocolSuite } from '../s3/protocol.ts';

// In a versioned bucket, Ceph 16 refuses even the current ETag, and ignores If-None-Match.
const server = checkServer(() => startCeph({ versioned: true }), { lacks: ['realFolders'], protection: 'versions' });

s3ProtocolSuite(server, {
  dotSegments: true,
  storedBytes: true,
  rawMetadata: true,
  versions: true,
  checksRegion: false,
});
