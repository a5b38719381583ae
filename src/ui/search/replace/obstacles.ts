/** What keeps Replace from a file. Each function gives the reason as a sentence for the user, or else undefined. */
import * as vscode from 'vscode';
import { uriIn } from '../../app.ts';

const { t } = vscode.l10n;

export const changedMeanwhile = (): string => t('It has changed in the meantime.');

export async function obstacleToEditing(document: vscode.TextDocument): Promise<string | undefined> {
  const { permissions = 0 } = await vscode.workspace.fs.stat(document.uri);
  const isSetReadOnly = isNamedBy('readonlyInclude', document) && !isNamedBy('readonlyExclude', document);
  if (permissions & vscode.FilePermission.Readonly || isSetReadOnly) return t('It is read-only.');
  // A notebook or a custom editor keeps unsaved changes of its own, which the text document does not have.
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
  const hasDirtyTab = tabs.some(({ isDirty, input }) => isDirty && String(uriIn(input)) === String(document.uri));
  return hasDirtyTab && !document.isDirty ? t('It has unsaved changes in another kind of editor.') : undefined;
}

/** The editor saves a whole text in one encoding and with one kind of line end. That must give back the file's bytes. */
export async function obstacleToSaving(uri: vscode.Uri, text: string, encoding: string): Promise<string | undefined> {
  const { workspace } = vscode;
  const [bytes, written] = await Promise.all([workspace.fs.readFile(uri), workspace.encode(text, { encoding })]);
  if (Buffer.compare(bytes, written) === 0) return undefined;
  const stored = await workspace.decode(bytes, { encoding });
  if (stored === text) return t('Saving it as {0} would change other bytes too.', encoding);
  return withPlainLineEnds(stored) === withPlainLineEnds(text)
    ? t('Saving it would change its line ends, which are mixed or lone CRs.')
    : changedMeanwhile();
}

/** The editor would save a question mark for a character that the encoding lacks. */
export async function obstacleToEncoding(inserted: string, encoding: string): Promise<string | undefined> {
  if (encoding.startsWith('utf')) return undefined;
  const { workspace } = vscode;
  const readBack = await workspace.decode(await workspace.encode(inserted, { encoding }), { encoding });
  return readBack === inserted ? undefined : t('Its encoding, {0}, cannot hold the replacement.', encoding);
}

function isNamedBy(setting: string, document: vscode.TextDocument): boolean {
  const root = vscode.workspace.getWorkspaceFolder(document.uri);
  const globs = vscode.workspace.getConfiguration('files', document.uri).get<Record<string, boolean>>(setting) ?? {};
  return Object.entries(globs)
    .flatMap(([glob, isOn]) => (isOn ? [glob, ...(root ? [new vscode.RelativePattern(root, glob)] : [])] : []))
    .some((pattern) => vscode.languages.match({ pattern }, document) > 0);
}

function withPlainLineEnds(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}
