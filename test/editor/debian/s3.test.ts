import { startCeph } from '../../servers/launch/ceph.ts';
import { startSwift } from '../../servers/launch/swift.ts';
import { editInPlace } from '../servers/editInPlace.ts';

editInPlace('Ceph', () => startCeph(), 'conditions');
editInPlace('Ceph with versions', () => startCeph({ versioned: true }), 'versions');
editInPlace('Swift', () => startSwift(), 'comparison');
editInPlace('Swift with versions', () => startSwift({ versioned: true }), 'versions');
