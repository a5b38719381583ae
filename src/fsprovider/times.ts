import { Recent } from '../base/recent.ts';

interface Reported {
  /** The drive's mtime for the file, or undefined once the file is known to have changed. */
  readonly actual: number | undefined;
  readonly mtime: number;
}

/**
 * VS Code ignores a change unless the mtime at its URI rises. This makes it rise even when an older file takes the
 * name.
 */
export class Times {
  private readonly reported = new Recent<string, Reported>(5000);

  mtime(key: string, actual: number): number {
    const last = this.reported.get(key);
    if (last?.actual === actual) return last.mtime;
    const mtime = last ? Math.max(actual, last.mtime + 1) : actual;
    this.reported.set(key, { actual, mtime });
    return mtime;
  }

  replaced(key: string): void {
    const last = this.reported.get(key);
    if (last) this.reported.set(key, { ...last, actual: undefined });
  }
}
