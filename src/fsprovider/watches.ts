import type picomatch from 'picomatch';
import * as vscode from 'vscode';
import { type Clouds, pathOf } from './clouds.ts';
import { isAtOrBelow } from './isAtOrBelow.ts';
import { keyOf } from './keys.ts';

interface Watch {
  readonly key: string;
  readonly depth: number;
  readonly recursive: boolean;
  excludes(relative: string, absolute: string): boolean;
}

/** The change feed covers a whole drive, so a watch starts nothing. It only says which events are unwanted. */
export class Watches {
  private readonly clouds: Clouds;
  private readonly watches = new Set<Watch>();
  /** Loaded at the first watch that needs it. Until then nothing is excluded, which only costs a few events. */
  private compile: typeof picomatch | undefined;

  constructor(clouds: Clouds) {
    this.clouds = clouds;
  }

  add(
    uri: vscode.Uri,
    options: { readonly recursive: boolean; readonly excludes: readonly string[] },
  ): vscode.Disposable {
    const patterns = options.excludes
      .filter(Boolean)
      .flatMap((pattern) => [pattern, `${pattern.replace(/\/$/, '')}/**`]);
    if (patterns.length > 0 && !this.compile) void import('picomatch').then((it) => (this.compile = it.default));
    let matches: picomatch.Matcher | undefined;
    const watch: Watch = {
      key: keyOf(this.clouds, uri),
      depth: pathOf(uri).length,
      recursive: options.recursive,
      excludes: (relative, absolute) => {
        matches ??= this.compile?.(patterns, { dot: true });
        return relative !== '' && matches !== undefined && (matches(relative) || matches(absolute));
      },
    };
    this.watches.add(watch);
    return new vscode.Disposable(() => this.watches.delete(watch));
  }

  /** An event that no watch covers is delivered too, for the editors in background tabs. */
  wants(uri: vscode.Uri): boolean {
    const key = keyOf(this.clouds, uri);
    const path = pathOf(uri);
    const covering = [...this.watches].filter(
      (watch) => isAtOrBelow(key, watch.key) && (watch.recursive || path.length <= watch.depth + 1),
    );
    return (
      covering.length === 0 || covering.some((watch) => !watch.excludes(path.slice(watch.depth).join('/'), uri.path))
    );
  }
}
