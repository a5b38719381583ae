import * as vscode from 'vscode';

/** Edits only the part that differs, so that cursors elsewhere stay put. False if the document changed in between. */
export async function setText(document: vscode.TextDocument, text: string): Promise<boolean> {
  const now = document.getText();
  const shorter = Math.min(now.length, text.length);
  let [head, tail] = [0, 0];
  while (head < shorter && now[head] === text[head]) head++;
  // Whole lines are replaced, so that no line end or surrogate pair is split.
  while (head > 0 && now[head - 1] !== '\n') head--;
  while (tail < shorter - head && now.at(-1 - tail) === text.at(-1 - tail)) tail++;
  while (tail > 0 && !(now.at(-1 - tail) === '\n' && text.at(-1 - tail) === '\n')) tail--;
  const edit = new vscode.WorkspaceEdit();
  const range = new vscode.Range(document.positionAt(head), document.positionAt(now.length - tail));
  edit.replace(document.uri, range, text.slice(head, text.length - tail));
  return vscode.workspace.applyEdit(edit);
}
