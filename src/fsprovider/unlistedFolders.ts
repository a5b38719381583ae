import * as vscode from 'vscode';
import type { Clouds } from './clouds.ts';

/** The folders that the Explorer shows as empty because listing them failed. It never asks again by itself. */
export class UnlistedFolders {
  private readonly clouds: Clouds;
  private readonly fire: (events: vscode.FileChangeEvent[]) => void;
  private readonly folders = new Map<string, vscode.Uri>();

  constructor(clouds: Clouds, fire: (events: vscode.FileChangeEvent[]) => void) {
    this.clouds = clouds;
    this.fire = fire;
  }

  add(uri: vscode.Uri): void {
    this.folders.set(uri.toString(), uri);
  }

  /**
   * Lists the folders whose drive is online again, and reports their children as created so that the Explorer shows
   * them.
   */
  fill(): void {
    for (const [key, uri] of this.folders) {
      const place = this.clouds.known(uri);
      if (place?.drive.status().state !== 'online') continue;
      this.folders.delete(key);
      place.drive.children(place.path).then(
        (entries) =>
          this.fire(
            entries.map(({ name }) => ({ type: vscode.FileChangeType.Created, uri: vscode.Uri.joinPath(uri, name) })),
          ),
        () => this.clouds.known(uri)?.drive.status().state === 'online' || this.add(uri),
      );
    }
  }
}
