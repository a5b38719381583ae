import dgram from 'node:dgram';
import { once } from 'node:events';
import os from 'node:os';
import { type BucketOptions, makeBucket } from './bucket.ts';
import { ini } from './ini.ts';
import { freePorts, launch, type ServerProcesses } from './processes.ts';
import { PASSWORD, type S3TestServer, s3Server, USER } from './testServer.ts';

const STORAGE_SERVERS = ['account', 'container', 'object'];
const ACCOUNT = 'tests';
const PIPELINE =
  'catch_errors gatekeeper proxy_logging memcache listing_formats s3api tempauth copy slo dlo versioned_writes symlink proxy_logging';

/** OpenStack Swift with one copy of each object, behind its S3 layer. */
export function startSwift(options: BucketOptions = {}): Promise<S3TestServer> {
  return launch('swift', async (processes) => {
    const ports = await freePorts(5);
    const [proxyPort, cachePort, ...storagePorts] = ports;
    const user = os.userInfo().username;
    const log = await receiveLog(processes);
    const defaults = (port: number) => ({
      bind_ip: '127.0.0.1',
      bind_port: port,
      workers: 0,
      user,
      swift_dir: processes.folder,
      devices: processes.makeFolder('devices'),
      mount_check: false,
      log_level: 'WARNING',
      log_udp_host: '127.0.0.1',
      log_udp_port: log.address().port,
    });
    processes.preferDebianPython();
    processes.makeFolder('devices/disk');
    // Swift's servers leave the process group that is killed at the end, so each is told to die with its parent.
    const startDaemon = (...command: string[]) => processes.start('setpriv', '--pdeathsig', 'KILL', ...command);
    processes.start('memcached', '--user', user, '--listen', '127.0.0.1', '--port', String(cachePort));

    for (const [index, kind] of STORAGE_SERVERS.entries()) {
      const port = storagePorts[index];
      for (const step of ['create 2 1 0', `add r1z1-127.0.0.1:${port}/disk 1`, 'rebalance']) {
        await processes.run('swift-ring-builder', `${kind}.builder`, ...step.split(' '));
      }
      const config = ini({
        DEFAULT: defaults(port),
        'pipeline:main': { pipeline: `${kind}-server` },
        [`app:${kind}-server`]: { use: `egg:swift#${kind}` },
      });
      startDaemon(`swift-${kind}-server`, processes.write(`${kind}.conf`, config));
    }
    const proxyConfig = ini({ DEFAULT: defaults(proxyPort), ...proxySections(cachePort) });
    startDaemon('swift-proxy-server', processes.write('proxy.conf', proxyConfig));
    await processes.untilListening(...ports);

    const stop = () => processes.stop().finally(() => log.close());
    const server = s3Server(`http://127.0.0.1:${proxyPort}`, 'us-east-1', stop, `${ACCOUNT}:${USER}`);
    await makeBucket(server, options);
    return server;
  });
}

function proxySections(cachePort: number) {
  const settings = {
    memcache: { memcache_servers: `127.0.0.1:${cachePort}` },
    tempauth: { [`user_${ACCOUNT}_${USER}`]: `${PASSWORD} .admin` },
    versioned_writes: { allow_object_versioning: true },
  };
  const filters = PIPELINE.split(' ').map((name) => [
    `filter:${name}`,
    { use: `egg:swift#${name}`, ...settings[name] },
  ]);
  return {
    'pipeline:main': { pipeline: `${PIPELINE} proxy-server` },
    'app:proxy-server': { use: 'egg:swift#proxy', account_autocreate: true },
    ...Object.fromEntries(filters),
  };
}

/** Swift logs only to syslog. This stands in for it, so that a failed start can be explained. */
async function receiveLog(processes: ServerProcesses): Promise<dgram.Socket> {
  const socket = dgram.createSocket('udp4', (line) => processes.record(`${line}\n`));
  await once(socket.bind(0, '127.0.0.1').unref(), 'listening');
  return socket;
}
