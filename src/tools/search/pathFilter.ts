import picomatch from 'picomatch';
import type { Path } from '../../drive/view/names.ts';
import { messageOf } from '../../providers/errors.ts';
import { IgnoreFiles } from './ignoreFiles.ts';
import type { SearchScope } from './scope.ts';
import { mayBeSlow, withinTime } from './timeLimit.ts';

const GLOB_LENGTH = 2000;

/** Globs as typed into the editor's own search: one matches at any depth unless it starts with `./` or `/`. */
export interface Globs {
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
}

type Test = (path: string) => boolean;

/** Decides which files and folders of a scope count. */
export class PathFilter {
  readonly scope: SearchScope;
  readonly ignoreFiles: IgnoreFiles | undefined;
  private readonly included: Test | undefined;
  private readonly excluded: Test;
  private readonly rules: { matches: Test; when?: string }[];
  private readonly mayBeSlow: boolean;

  constructor(scope: SearchScope, { include = [], exclude = [] }: Globs = {}) {
    const rules = Object.entries(scope.excludeSetting ?? {}).filter(([glob, rule]) => glob.trim() && rule);
    this.scope = scope;
    this.ignoreFiles = scope.ignoreSetting && new IgnoreFiles(scope);
    this.included = include.length > 0 ? anyOf(include.flatMap(expandTypedGlob)) : undefined;
    this.excluded = anyOf(exclude.flatMap(expandTypedGlob));
    this.rules = rules.map(([glob, rule]) => ({
      matches: anyOf([glob.trim().replace(/^\.\/|\/$/g, '') || '**']),
      when: typeof rule === 'object' && typeof rule.when === 'string' ? rule.when : undefined,
    }));
    this.mayBeSlow = [...include, ...exclude, ...rules.map(([glob]) => glob)].some(mayBeSlow);
  }

  readonly skipsFolder = (path: Path): boolean =>
    this.timed(() => this.isExcluded(path)) || this.ignoreFiles?.ignores(path, true) === true;

  /** Assumes that the caller has checked the folders above the file with `skipsFolder`. */
  keepsFile(path: Path): boolean {
    const fitsGlobs = this.timed(() => !this.isExcluded(path) && (this.included?.(this.relative(path)) ?? true));
    return fitsGlobs && !this.ignoreFiles?.ignores(path, false);
  }

  relative(path: Path): string {
    return path.slice(this.scope.path.length).join('/');
  }

  private isExcluded(path: Path): boolean {
    const fromRoot = path.slice((this.scope.settingRoot ?? this.scope.path).length).join('/');
    return (
      this.excluded(this.relative(path)) ||
      this.rules.some(({ matches, when }) => matches(fromRoot) && (when === undefined || this.hasSibling(path, when)))
    );
  }

  private hasSibling(path: Path, when: string): boolean {
    const stem = (path.at(-1) ?? '').replace(/(?<=.)\.[^.]*$/s, '');
    return this.scope.drive.peek([...path.slice(0, -1), when.replace('$(basename)', () => stem)]) !== undefined;
  }

  private timed(test: () => boolean): boolean {
    return this.mayBeSlow ? withinTime(test, 'An include or exclude glob') : test();
  }
}

/** Splits at the commas that are outside braces and brackets. */
export function splitGlobs(text: string): string[] {
  const globs = text.match(/(?:\{[^{}]*\}|\[[^[\]]*\]|[^,])+/g) ?? [];
  return globs.map((glob) => glob.trim()).filter(Boolean);
}

function expandTypedGlob(glob: string): string[] {
  const body = glob.replace(/\/$/, '');
  const rooted = /^\.?(\/|$)/.test(body) ? body.replace(/^\.?\/?/, '') || '**' : `**/${body.replace(/^\./, '*.')}`;
  return [rooted, `${rooted}/**`];
}

function anyOf(globs: readonly string[]): Test {
  const expressions = globs.map((glob) => {
    // In the editor's globs these signs stand for themselves, as in the folder `(admin)`.
    const literal = glob.replace(/\\.|[()|+"]/g, (sign) => (sign.length > 1 ? sign : `\\${sign}`));
    const options = { dot: true, nonegate: true, noextglob: true, posix: true, windows: false, fastpaths: false };
    try {
      return picomatch.makeRe(literal, { ...options, flags: 's', maxLength: GLOB_LENGTH });
    } catch (error) {
      throw new Error(`The glob "${glob.slice(0, 80)}" cannot be used. ${messageOf(error)}`, { cause: error });
    }
  });
  return (path) => expressions.some((expression) => expression.test(path));
}
