import { checkServer } from '../checks/index.ts';
import { startSwift } from '../launch/swift.ts';
import { s3ProtocolSuite } from '../s3/protocol.ts';

const server = checkServer(startSwift, {
  lacks: ['realFolders', 'history'],
  protection: 'comparison',
  losesRaces: 'Swift rejects conditions, and this bucket keeps no versions.',
});

s3ProtocolSuite(server, {
  dotSegments: true,
  storedBytes: true,
  rawMetadata: false,
  versions: false,
  checksRegion: true,
});
