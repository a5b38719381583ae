import path from 'node:path';
import * as vscode from 'vscode';
import type { App } from '../app.ts';
import { copiesOf } from '../workingCopy/copies.ts';
import { allSpellings, knownPlace } from '../workingCopy/localFiles.ts';
import type { Overview, Snapshot } from './overview.ts';

/** With more changed files than this, it is cheaper to have the editor ask again for all the rows that it shows. */
const MOST_TRACKED = 200;
/** Nothing announces that a download in the background has ended. */
const RECHECK_MS = 3000;
const { t } = vscode.l10n;

type Badge = 'conflict' | 'stopped' | 'unsent' | 'offline' | 'unfetched';

/** Marks files in the Explorer, on tabs and in our views. The cost follows what is on screen, not the outbox. */
export class Badges implements vscode.FileDecorationProvider {
  private readonly changes = new vscode.EventEmitter<vscode.Uri[] | undefined>();
  readonly onDidChangeFileDecorations = this.changes.event;
  private readonly app: App;
  private readonly shown = new Map<string, { uri: vscode.Uri; badge: Badge }>();
  private touched: vscode.Uri[] = [];
  private readonly refresh: () => void;
  private recheck: NodeJS.Timeout | undefined;
  private held = '';
  private pins = '';
  /** Why files of working copies are not synced, by URI. */
  private problems = new Map<string, string>();

  constructor(app: App, overview: Overview) {
    this.app = app;
    this.refresh = overview.refresh;
    const { clouds, context } = app;
    context.subscriptions.push(
      { dispose: () => clearTimeout(this.recheck) },
      vscode.window.registerFileDecorationProvider(this),
      overview.changed.on((snapshot) => this.update(snapshot)),
      clouds.drives.fileEvents.on(({ drive, events }) => {
        for (const { path } of events)
          if (this.touched.length <= MOST_TRACKED) this.touched.push(...allSpellings(app, { drive, path }));
      }),
    );
  }

  provideFileDecoration(uri: vscode.Uri): vscode.FileDecoration | undefined {
    const problem = this.problems.get(uri.toString());
    if (problem !== undefined) return { ...decorationOf('stopped'), tooltip: t('Not synced. {0}', problem) };
    const badge = this.badgeOf(uri);
    if (!badge) return undefined;
    this.shown.set(uri.toString(), { uri, badge });
    if (badge === 'unfetched') this.recheckLater();
    return decorationOf(badge);
  }

  private recheckLater(): void {
    clearTimeout(this.recheck);
    this.recheck = setTimeout(this.refresh, RECHECK_MS);
  }

  private badgeOf(uri: vscode.Uri): Badge | undefined {
    const place = knownPlace(this.app, uri);
    if (!place) return undefined;
    const holds = place.drive.pendingChanges.at(place.path).map(({ hold }) => hold?.type);
    if (holds.includes('conflict')) return 'conflict';
    if (holds.some(Boolean)) return 'stopped';
    if (holds.length > 0) return 'unsent';
    // A working copy's file is on the disk, whether or not it is kept offline too.
    if (uri.scheme === 'file') return undefined;
    const entry = place.drive.pins.state(place.path) && place.drive.peek(place.path);
    return entry && (entry.kind === 'file' && !place.drive.isCached(entry) ? 'unfetched' : 'offline');
  }

  private update(snapshot: Snapshot): void {
    const { clouds } = this.app;
    const pins = clouds.drives.all().map((drive) => drive.pins.ids().join());
    const held = snapshot.held.flatMap(({ drive, change }) => allSpellings(this.app, { drive, path: change.path }));
    const isHeld = new Set(held.map(String));
    const followed = [...this.shown].flatMap(([key, { uri }]) => (isHeld.has(key) ? [] : uri));
    const toCheck = [...this.touched, ...followed];
    const redrawsAll = toCheck.length > MOST_TRACKED || JSON.stringify(pins) !== this.pins;
    const heldNow = snapshot.held.map(({ questionKey, uri }) => questionKey + uri.path).join();
    if (redrawsAll) {
      this.shown.clear();
      this.changes.fire(undefined);
    } else {
      const stale = toCheck.filter((uri) => this.badgeOf(uri) !== this.shown.get(uri.toString())?.badge);
      for (const uri of stale) this.shown.delete(uri.toString());
      if (stale.length > 0) this.changes.fire(stale);
    }
    // A closed folder shows the mark of a file in it only once the editor has been told of that file.
    if (held.length > 0 && (redrawsAll || heldNow !== this.held)) this.changes.fire(held);
    if ([...this.shown.values()].some(({ badge }) => badge === 'unfetched')) this.recheckLater();
    this.showProblems(snapshot);
    this.touched = [];
    this.held = heldNow;
    this.pins = JSON.stringify(pins);
  }

  private showProblems({ copies }: Snapshot): void {
    const before = this.problems;
    this.problems = new Map();
    for (const { copy, status } of copies) {
      for (const { path: inside, message } of status.problems) {
        for (const uri of copiesOf(this.app).spellings(path.join(copy.record.root, inside)))
          this.problems.set(uri.toString(), message);
      }
    }
    const all = new Set([...before.keys(), ...this.problems.keys()]);
    const changed = [...all].filter((key) => before.get(key) !== this.problems.get(key));
    if (changed.length > 0) this.changes.fire(changed.map((key) => vscode.Uri.parse(key)));
  }
}

function decorationOf(badge: Badge): vscode.FileDecoration {
  const color = (id: string): vscode.ThemeColor => new vscode.ThemeColor(id);
  switch (badge) {
    case 'conflict':
      return { badge: '!', tooltip: t('In conflict'), color: color('list.warningForeground'), propagate: true };
    case 'stopped':
      return { badge: '✕', tooltip: t('Refused or cancelled'), color: color('list.errorForeground'), propagate: true };
    case 'unsent':
      return { badge: '↑', tooltip: t('Not uploaded yet') };
    case 'unfetched':
      return { badge: '↓', tooltip: t('Kept offline, but not downloaded yet') };
    case 'offline':
      return { badge: '✓', tooltip: t('Kept offline') };
  }
}
