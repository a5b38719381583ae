import { checkServer } from './checks/index.ts';
import { startMiniflare } from './launch/miniflare.ts';
import { s3ProtocolSuite } from './s3/protocol.ts';
import { withRelayForRclone } from './s3/resigning.ts';

const server = checkServer(() => startMiniflare().then(withRelayForRclone), {
  lacks: ['realFolders', 'history'],
  protection: 'conditions',
  serverFails: {
    'a name with a line break comes back, or is refused by a stated rule': 'its router matches no such key',
  },
});

s3ProtocolSuite(server, {
  dotSegments: false,
  storedBytes: false,
  rawMetadata: true,
  versions: false,
  checksRegion: false,
});
