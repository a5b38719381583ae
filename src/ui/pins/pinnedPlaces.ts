import type { Place } from '../../drive/place.ts';
import type { App } from '../app.ts';

export function pinnedPlaces({ clouds }: App): Place[] {
  return clouds.drives.all().flatMap((drive) => drive.pins.paths().map((path) => ({ drive, path })));
}
