import type { Drive } from './drive.ts';
import type { Path } from './view/names.ts';

/** Where a URI leads. */
export interface Place {
  readonly drive: Drive;
  readonly path: Path;
}
