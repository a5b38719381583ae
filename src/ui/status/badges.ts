import * as vscode from 'vscode';
import type { App } from '../app.ts';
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
          if (this.touched.length <= MOST_TRACKED) this.touched.push(...clouds.spellings(drive, path));
      }),
    );
  }

  provideFileDecoration(uri: vscode.Uri): vscode.FileDecoration | undefined {
    const badge = this.app.clouds.serviceOf(uri.scheme) && this.badgeOf(uri);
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
    const place = this.app.clouds.known(uri);
    if (!place) return undefined;
    const holds = place.drive.pendingChanges.at(place.path).map(({ hold }) => hold?.type);
    if (holds.includes('conflict')) return 'conflict';
    if (holds.some(Boolean)) return 'stopped';
    if (holds.length > 0) return 'unsent';
    const entry = place.drive.pins.state(place.path) && place.drive.peek(place.path);
    return entry && (entry.kind === 'file' && !place.drive.isCached(entry) ? 'unfetched' : 'offline');
  }

  private update(snapshot: Snapshot): void {
    const { clouds } = this.app;
    const pins = clouds.drives.all().map((drive) => drive.pins.ids().join());
    const held = snapshot.held.flatMap(({ drive, change }) => clouds.spellings(drive, change.path));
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
    this.touched = [];
    this.held = heldNow;
    this.pins = JSON.stringify(pins);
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
