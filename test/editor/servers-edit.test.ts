import { startMiniflare } from '../servers/launch/miniflare.ts';
import { startRcloneWebdav } from '../servers/launch/rcloneWebdav.ts';
import { editInPlace } from './servers/editInPlace.ts';

editInPlace('miniflare', startMiniflare, 'conditions');
editInPlace('rclone serve webdav', startRcloneWebdav, 'comparison');
