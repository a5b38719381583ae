import { startApache } from '../../servers/launch/apache.ts';
import { startSabre } from '../../servers/launch/sabre.ts';
import { editInPlace } from '../servers/editInPlace.ts';

editInPlace('Apache', startApache, 'conditions');
editInPlace('sabre/dav', startSabre, 'conditions');
