/**
 * Keeps what a server cannot do out of its menus. A row of our own view carries flags. The Explorer's menus cannot test
 * a URI's authority, so they get a context key for each ability, and a list of files only while the servers differ.
 */
import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import type { Drive } from '../../drive/drive.ts';
import type { Place } from '../../drive/place.ts';
import type { Entry } from '../../drive/view/view.ts';
import { isCloudError } from '../../providers/errors.ts';
import { SERVER_SCHEME } from '../../providers/services.ts';
import type { App } from '../app.ts';
import { Throttle } from '../status/throttle.ts';

/** By bucket: whether a request for versions was answered with a refusal. False while the answer is awaited. */
const refusesHistory = new WeakMap<Drive, Map<string, boolean>>();

/** Empty unless the server's top folder holds buckets, of which only some may keep versions. */
function bucketOf({ drive, path: [top] }: Place): string {
  return top !== undefined && drive.peek([top])?.row?.item.fixed ? top : '';
}

/** Whether the files at a place have versions, as far as is known. */
export function hasHistory(place: Place): boolean {
  return place.drive.spec.provider.history !== undefined && !refusesHistory.get(place.drive)?.get(bucketOf(place));
}

/** For each: the flag of a row that lacks it, the key that says that all servers have it, and the list of files that do. */
const ABILITIES = [
  {
    flag: 'noHistory',
    allKey: 'cloudfs.serversHaveHistory',
    filesKey: 'cloudfs.urisWithHistory',
    isIn: hasHistory,
  },
  {
    flag: 'noLink',
    allKey: 'cloudfs.serversHaveLinks',
    filesKey: 'cloudfs.urisWithLinks',
    isIn: ({ drive }: Place) => drive.spec.provider.temporaryLink !== undefined,
  },
];

export class ServerMenus {
  /** Fires when the flags of rows have changed. */
  readonly changed = new Emitter();
  private readonly app: App;
  /** The files that the editor has been shown, by their folder's URI. */
  private readonly shown = new Map<string, { folder: vscode.Uri; names: Set<string> }>();
  private readonly published = new Map<string, string>();
  private readonly throttle = new Throttle(() => this.publish());

  constructor(app: App) {
    this.app = app;
    app.context.subscriptions.push(
      this.throttle,
      app.clouds.filesShown.on(({ folder, entries }) => this.note(folder, entries)),
    );
  }

  /** Puts the flags after the row's kind, as in `file.server.noLink.offline`. */
  withFlags(contextValue: string, uri: vscode.Uri): string {
    if (uri.scheme !== SERVER_SCHEME) return contextValue;
    const place = this.app.clouds.known(uri);
    if (place) this.askForHistory(place, place.drive.peek(place.path));
    const lacking = ABILITIES.filter(({ isIn }) => !place || !isIn(place)).map(({ flag }) => flag);
    return contextValue.replace(/(\.offline)?$/, `.${['server', ...lacking].join('.')}$1`);
  }

  private note(folder: vscode.Uri, entries: readonly Entry[]): void {
    if (folder.scheme !== SERVER_SCHEME) return;
    const files = this.shown.get(String(folder)) ?? { folder, names: new Set<string>() };
    this.shown.set(String(folder), files);
    for (const { kind, name } of entries) if (kind === 'file') files.names.add(name);
    const [place, file] = [this.app.clouds.known(folder), entries.find(({ kind }) => kind === 'file')];
    if (place) this.askForHistory(place, file);
    this.throttle.request();
  }

  /**
   * A client offers versions for every server of its kind. Asking about any one file tells whether this server or bucket
   * has them. `entry` is at the place, or below it.
   */
  askForHistory(place: Place, entry: Entry | undefined): void {
    const { history } = place.drive.spec.provider;
    if (!history || entry?.kind !== 'file' || !entry.row) return;
    const [answers, bucket] = [refusesHistory.get(place.drive) ?? new Map<string, boolean>(), bucketOf(place)];
    if (answers.has(bucket)) return;
    refusesHistory.set(place.drive, answers.set(bucket, false));
    history.list(entry.contentId, { priority: 'background' }).catch((error: unknown) => {
      if (!isCloudError(error, 'forbidden')) return;
      answers.set(bucket, true);
      this.throttle.request();
      this.changed.fire();
    });
  }

  private publish(): void {
    const folders = [...this.shown.values()].flatMap((files) => {
      const place = this.app.clouds.known(files.folder);
      return place ? { ...files, place } : [];
    });
    for (const { allKey, filesKey, isIn } of ABILITIES) {
      const able = folders.filter(({ place }) => isIn(place));
      const areAllAble = able.length === folders.length;
      const listed = areAllAble ? [] : able;
      // Names are only added, so a folder's count tells whether it has changed.
      const fingerprint = JSON.stringify([areAllAble, listed.map(({ folder, names }) => [String(folder), names.size])]);
      if (this.published.get(allKey) === fingerprint) continue;
      this.published.set(allKey, fingerprint);
      const uris = listed.flatMap(({ folder, names }) =>
        [...names].map((name) => String(vscode.Uri.joinPath(folder, name))),
      );
      void vscode.commands.executeCommand('setContext', allKey, areAllAble);
      void vscode.commands.executeCommand('setContext', filesKey, uris);
    }
  }
}

let shared: ServerMenus | undefined;

export function menusOf(app: App): ServerMenus {
  return (shared ??= new ServerMenus(app));
}
