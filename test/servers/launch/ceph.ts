import { randomUUID } from 'node:crypto';
import { type BucketOptions, makeBucket } from './bucket.ts';
import { ini } from './ini.ts';
import { freePorts, launch } from './processes.ts';
import { PASSWORD, type S3TestServer, s3Server, USER } from './testServer.ts';

const ONE_COPY_IN_MEMORY = {
  osd_objectstore: 'memstore',
  memstore_device_bytes: 4 * 1024 ** 3,
  osd_pool_default_size: 1,
  mon_allow_pool_size_one: true,
  osd_crush_chooseleaf_type: 0,
  osd_pool_default_pg_num: 1,
  osd_pool_default_pgp_num: 1,
  osd_pool_default_pg_autoscale_mode: 'off',
  // The monitor would stop on a disk that is 95% full.
  mon_data_avail_crit: 1,
};

const NO_SIGN_IN_BETWEEN_DAEMONS = {
  auth_cluster_required: 'none',
  auth_service_required: 'none',
  auth_client_required: 'none',
  ms_mon_client_mode: 'crc',
};

/** A Ceph cluster of one monitor, one storage daemon and the S3 gateway. */
export function startCeph(options: BucketOptions = {}): Promise<S3TestServer> {
  return launch('ceph', async (processes) => {
    const [monitorPort, gatewayPort] = await freePorts(2);
    const [clusterId, storageId] = [randomUUID(), randomUUID()];
    const monitor = `[v2:127.0.0.1:${monitorPort}]`;
    const run = processes.makeFolder('run');
    const global = {
      ...ONE_COPY_IN_MEMORY,
      ...NO_SIGN_IN_BETWEEN_DAEMONS,
      fsid: clusterId,
      mon_host: monitor,
      public_addr: '127.0.0.1',
      cluster_addr: '127.0.0.1',
      rgw_frontends: `beast endpoint=127.0.0.1:${gatewayPort}`,
      // Lets a test name the bucket in the Host header.
      rgw_dns_name: 's3.test',
      osd_class_load_list: '*',
      osd_class_default_list: '*',
      mon_data: processes.makeFolder('monitor'),
      osd_data: processes.makeFolder('storage'),
      rgw_data: run,
      run_dir: run,
      crash_dir: run,
      admin_socket: `${run}/$name.$pid.asok`,
      log_to_file: false,
      mon_cluster_log_to_file: false,
    };
    processes.env.CEPH_CONF = processes.write('ceph.conf', ini({ global }));
    processes.preferDebianPython();

    await processes.run('monmaptool', '--create', '--fsid', clusterId, '--addv', 'a', monitor, 'monitors.map');
    await processes.run('ceph-mon', '--id', 'a', '--mkfs', '--monmap', 'monitors.map');
    processes.start('ceph-mon', '--id', 'a', '--foreground');
    await processes.untilListening(monitorPort);

    await processes.run('ceph', 'osd', 'new', storageId);
    await processes.run('ceph-osd', '--id', '0', '--mkfs', '--osd-uuid', storageId);
    processes.start('ceph-osd', '--id', '0', '--foreground');
    processes.start('radosgw', '--name', 'client.gateway', '--foreground');
    await processes.untilListening(gatewayPort);

    const keys = ['--access-key', USER, '--secret', PASSWORD];
    await processes.run('radosgw-admin', 'user', 'create', '--uid', USER, '--display-name', USER, ...keys);
    const server = s3Server(`http://127.0.0.1:${gatewayPort}`, 'us-east-1', processes.stop);
    await makeBucket(server, options);
    return server;
  });
}
