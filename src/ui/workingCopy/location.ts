/** Where a new working copy is to lie. */
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import { messageOf } from '../../providers/errors.ts';
import { localNameProblem, resolved } from '../../tools/folders/localRules.ts';
import { syncClientFolderAround } from '../../tools/workingCopy/newCopy/syncClients.ts';
import { pathInside } from '../../tools/workingCopy/paths.ts';
import type { App } from '../app.ts';
import { copiesOf } from './copies.ts';
import { localPathIn } from './request.ts';

const { t } = vscode.l10n;
/** Folders in the home folder, in the order in which they are tried. */
const PARENTS = ['CloudFS', 'CloudFS Working Copies'];
const LONGEST_NAME = 60;

/** A folder that does not exist yet, and lies neither in a sync client's folder nor in another copy. */
export async function suggestFolder(app: App, name: string): Promise<string> {
  const roots = copiesOf(app)
    .all()
    .map(({ record }) => record.root);
  const isFit = async (parent: string): Promise<boolean> => {
    const real = await resolved(parent).catch(() => undefined);
    if (real === undefined || roots.some((root) => pathInside(root, real) !== undefined)) return false;
    return (await syncClientFolderAround(real)) === undefined;
  };
  let parent = os.homedir();
  for (const candidate of PARENTS.map((one) => path.join(os.homedir(), one)).reverse())
    if (await isFit(candidate)) parent = candidate;

  const safe = [...name.replace(/[<>:"/\\|?*\p{Cc}]/gu, '_')].slice(0, LONGEST_NAME).join('');
  const base = localNameProblem(safe) === undefined ? safe : 'Working copy';
  for (let number = 1; ; number++) {
    const folder = path.join(parent, number === 1 ? base : `${base} ${number}`);
    const exists = await fs.lstat(folder).then(Boolean, () => false);
    if (!exists && !roots.includes(await resolved(folder))) return folder;
  }
}

/** In a remote window, a sentence that says on which machine a copy lies. */
export function describeMachine({ context }: App): string | undefined {
  const { remoteName } = vscode.env;
  if (remoteName === undefined) return undefined;
  return context.extension.extensionKind === vscode.ExtensionKind.UI
    ? t(
        'The copy lies on your own computer, {0}, and opens in a local window. Programs on the remote machine cannot see it.',
        os.hostname(),
      )
    : t('The copy lies on {0}, the machine that this window is connected to.', os.hostname());
}

/** Asks until `inspect` accepts the folder. Its refusal is shown below the box. */
export function askForFolder<T>(
  app: App,
  { title, suggestion }: { title: string; suggestion: string },
  inspect: (folder: string, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const box = vscode.window.createInputBox();
  const closed = new AbortController();
  const purpose = t('The local folder for the copy. If it has files already, they are compared with the cloud.');
  box.title = plain(title);
  box.prompt = plain([purpose, describeMachine(app)].filter(Boolean).join(' '));
  box.value = suggestion;
  box.valueSelection = [suggestion.length, suggestion.length];
  box.ignoreFocusOut = true;
  box.buttons = [{ iconPath: new vscode.ThemeIcon('folder-opened'), tooltip: t('Browse...') }];
  const showRefusal = (error: unknown): void => void (box.validationMessage = plain(messageOf(error)));
  // The editor's own file dialog takes the box's place, which hides the box.
  let isBrowsing = false;
  const browse = async (): Promise<void> => {
    isBrowsing = true;
    const defaultUri = vscode.Uri.file(os.homedir());
    const [uri] =
      (await vscode.window.showOpenDialog({ title, defaultUri, canSelectFiles: false, canSelectFolders: true })) ?? [];
    isBrowsing = false;
    box.show();
    if (uri) box.value = localPathIn(uri);
  };
  return new Promise<T>((resolve, reject) => {
    const accept = async (): Promise<void> => {
      box.busy = true;
      resolve(await inspect(localPathIn(box.value), closed.signal));
    };
    box.onDidChangeValue(() => (box.validationMessage = undefined));
    box.onDidTriggerButton(() => browse().catch(showRefusal));
    box.onDidAccept(() => {
      if (box.busy) return;
      void accept()
        .catch(showRefusal)
        .finally(() => (box.busy = false));
    });
    box.onDidHide(() => isBrowsing || reject(new vscode.CancellationError()));
    box.show();
  }).finally(() => {
    closed.abort();
    box.dispose();
  });
}
