import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import type { Drive } from '../../drive/drive.ts';
import type { FileEvent } from '../../store/tables/events.ts';
import type { App } from '../app.ts';
import { type Ciphertext, ciphertextAt } from './ciphertext.ts';
import { type EncryptedFolder, recordsOf } from './records.ts';

const { t } = vscode.l10n;

/** Marks ciphertext folders, and dims what they hold, in the Explorer, on tabs and in our views. */
export class CiphertextMarks implements vscode.FileDecorationProvider {
  /** Fires when the set of marked folders changes. */
  readonly changed = new Emitter();
  readonly onDidChangeFileDecorations: vscode.Event<undefined> = (listener) =>
    this.changed.on(() => listener(undefined));
  private readonly app: App;
  private known: readonly EncryptedFolder[] = [];
  /** The ciphertext folders that were shown, so that one which moves away takes its mark along. */
  private readonly shown = new Set<string>();
  private isRegistered = false;

  constructor(app: App) {
    this.app = app;
  }

  /** Reads the records again, to which this window or another may have added. */
  refresh(): void {
    const { clouds, context } = this.app;
    const before = this.known.length;
    this.known = recordsOf(this.app).all();
    if (this.known.length === before) return;
    if (!this.isRegistered) {
      this.isRegistered = true;
      context.subscriptions.push(
        vscode.window.registerFileDecorationProvider(this),
        clouds.drives.fileEvents.on(({ drive, events }) => this.follow(drive, events)),
      );
    }
    this.changed.fire();
  }

  at(uri: vscode.Uri): Ciphertext | undefined {
    const { clouds } = this.app;
    const place = this.known.length > 0 && clouds.serviceOf(uri.scheme) ? clouds.known(uri) : undefined;
    const found = place && ciphertextAt(place, this.known);
    if (place && found?.isTop) this.shown.add(String(clouds.uri(place.drive, place.path)));
    return found;
  }

  async provideFileDecoration(uri: vscode.Uri): Promise<vscode.FileDecoration | undefined> {
    // The Explorer asks for a workspace folder before its drive is open.
    if (!this.app.clouds.known(uri)) await this.app.clouds.resumed;
    const found = this.at(uri);
    if (!found) return undefined;
    const color = new vscode.ThemeColor('list.deemphasizedForeground');
    if (!found.isTop) return { color, tooltip: t('Part of an encrypted folder') };
    return { color, badge: 'E', tooltip: t('Encrypted. Unlock it to read or add files') };
  }

  private follow(drive: Drive, events: readonly FileEvent[]): void {
    const hasMoved = ({ type, path }: FileEvent): boolean =>
      type === 'deleted'
        ? this.shown.delete(String(this.app.clouds.uri(drive, path)))
        : type === 'created' && ciphertextAt({ drive, path }, this.known)?.isTop === true;
    if (events.some(hasMoved)) this.changed.fire();
  }
}

let shared: CiphertextMarks | undefined;

export function marksOf(app: App): CiphertextMarks {
  return (shared ??= new CiphertextMarks(app));
}
