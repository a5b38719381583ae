/**
 * Keeps what a server cannot do out of its menus. A row of our own view carries flags. The Explorer's menus cannot test
 * a URI's authority, so they get a context key for each ability, and a list of files only while the servers differ.
 */
import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import type { Drive } from '../../drive/drive.ts';
import type { Entry } from '../../drive/view/view.ts';
import { isCloudError } from '../../providers/errors.ts';
import { SERVER_SCHEME } from '../../providers/services.ts';
import type { App } from '../app.ts';
import { Throttle } from '../status/throttle.ts';

/** Whether the server has answered a request for versions with a refusal. False while the answer is awaited. */
const refusesHistory = new WeakMap<Drive, boolean>();

/** For each: the flag of a row that lacks it, the key that says that all servers have it, and the list of files that do. */
const ABILITIES = [
  {
    flag: 'noHistory',
    allKey: 'cloudfs.serversHaveHistory',
    filesKey: 'cloudfs.urisWithHistory',
    isIn: (drive: Drive) => drive.spec.provider.history !== undefined && !refusesHistory.get(drive),
  },
  {
    flag: 'noLink',
    allKey: 'cloudfs.serversHaveLinks',
    filesKey: 'cloudfs.urisWithLinks',
    isIn: ({ spec }: Drive) => spec.provider.temporaryLink !== undefined,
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
    const { drive, path = [] } = this.app.clouds.known(uri) ?? {};
    if (drive) this.askForHistory(drive, drive.peek(path));
    const lacking = ABILITIES.filter(({ isIn }) => !drive || !isIn(drive)).map(({ flag }) => flag);
    return contextValue.replace(/(\.offline)?$/, `.${['server', ...lacking].join('.')}$1`);
  }

  private note(folder: vscode.Uri, entries: readonly Entry[]): void {
    if (folder.scheme !== SERVER_SCHEME) return;
    const files = this.shown.get(String(folder)) ?? { folder, names: new Set<string>() };
    this.shown.set(String(folder), files);
    for (const { kind, name } of entries) if (kind === 'file') files.names.add(name);
    const drive = this.app.clouds.known(folder)?.drive;
    if (drive)
      this.askForHistory(
        drive,
        entries.find(({ kind }) => kind === 'file'),
      );
    this.throttle.request();
  }

  /** A client offers versions for every server of its kind. One request, about any file, tells whether this one has them. */
  private askForHistory(drive: Drive, entry: Entry | undefined): void {
    const { history } = drive.spec.provider;
    if (!history || entry?.kind !== 'file' || !entry.row || refusesHistory.has(drive)) return;
    refusesHistory.set(drive, false);
    history.list(entry.contentId, { priority: 'background' }).catch((error: unknown) => {
      if (!isCloudError(error, 'forbidden')) return;
      refusesHistory.set(drive, true);
      this.throttle.request();
      this.changed.fire();
    });
  }

  private publish(): void {
    const folders = [...this.shown.values()].flatMap((files) => {
      const drive = this.app.clouds.known(files.folder)?.drive;
      return drive ? { ...files, drive } : [];
    });
    for (const { allKey, filesKey, isIn } of ABILITIES) {
      const able = folders.filter(({ drive }) => isIn(drive));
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
