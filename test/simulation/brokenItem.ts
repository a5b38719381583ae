import type { Arrival, Injected } from '../emulator/faults.ts';
import type { World } from './world.ts';

/** Whether a request is for this item. One that is for many at once, as a batch is, does not count. */
export function mentions({ url, headers, body }: Pick<Arrival, 'url' | 'headers' | 'body'>, id: string): boolean {
  if (/batch/.test(url.pathname)) return false;
  const isJson = headers['content-type']?.startsWith('application/json');
  const texts = [decodeURIComponent(url.href), headers['dropbox-api-arg'] ?? '', isJson ? body.text() : ''];
  return texts.some((text) => text.includes(id));
}

export function breakItem(world: World, path: string): Pick<Injected, 'hits' | 'cancel'> {
  const { id } = world.device.stat(path)!;
  world.tell(`every request for ${path} fails`);
  const { server } = world;
  if (server)
    return (server.broken = Object.assign({ key: path, hits: 0 }, { cancel: () => (server.broken = undefined) }));
  return world.emulator.fail((request) => mentions(request, id), { status: 500 }, Infinity);
}
