import type { Path } from '../../drive/view/names.ts';
import { type Globs, PathFilter } from './pathFilter.ts';
import type { SearchScope } from './scope.ts';
import { createTimedYielder } from './timedYielder.ts';
import { walkScope } from './walkScope.ts';

/** With an `error`, a folder that could not be listed. */
export interface Listed {
  readonly path: Path;
  readonly error?: unknown;
}

/** The files of a scope that fit the globs, roughly from the top down. Listing stops when the caller does. */
export async function* listFiles(scope: SearchScope, globs: Globs, cancel: AbortSignal): AsyncIterable<Listed> {
  const filter = new PathFilter(scope, globs);
  const ended = new AbortController();
  const signal = AbortSignal.any([cancel, ended.signal]);
  const yieldIfDue = createTimedYielder();
  try {
    for await (const visit of walkScope(filter, scope.path, { signal, priority: 'background' })) {
      if (!('entries' in visit)) yield visit;
      for (const { kind, name } of 'entries' in visit ? visit.entries : []) {
        const path = [...visit.path, name];
        if (kind === 'file' && filter.keepsFile(path)) yield { path };
        await yieldIfDue();
      }
    }
  } finally {
    ended.abort();
  }
}
