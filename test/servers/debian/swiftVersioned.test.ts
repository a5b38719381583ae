import { checkServer } from '../checks/index.ts';
import { startSwift } from '../launch/swift.ts';
import { s3ProtocolSuite } from '../s3/protocol.ts';

const server = checkServer(() => startSwift({ versioned: true }), { lacks: ['realFolders'], protection: 'versions' });

s3ProtocolSuite(server, {
  dotSegments: true,
  storedBytes: true,
  rawMetadata: false,
  versions: true,
  checksRegion: true,
});
