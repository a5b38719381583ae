/** The files by which a folder can make the editor run a program. */
import * as vscode from 'vscode';
import type { Path } from '../../drive/view/names.ts';
import { pathOf } from '../clouds.ts';

export const SETTINGS_FOLDER = '.vscode';

/** Relative to a workspace folder, in lower case. A folder stands for all that it holds. */
export const CONFIG_PATHS: readonly Path[] = [
  [SETTINGS_FOLDER],
  // MCP servers and the hooks of chat agents, which the editor also takes from the files of other tools.
  ['.mcp.json'],
  ['.cursor', 'mcp.json'],
  ['.claude', 'settings.json'],
  ['.claude', 'settings.local.json'],
  ['.github', 'copilot'],
  ['.github', 'hooks'],
];

/** The folders that this file would configure if they were opened. Case is ignored, as some services ignore it. */
export function foldersConfiguredBy(file: Path): Path[] {
  const names = file.map((name) => name.toLowerCase());
  const beginsAt = (depth: number): boolean =>
    CONFIG_PATHS.some((config) => config.every((name, index) => name === names[depth + index]));
  return [...names.keys()].filter(beginsAt).map((depth) => file.slice(0, depth));
}

/** Whether it has the name of this window's workspace file, which may have any ending. */
export function isNamedAsWorkspaceFile(uri: vscode.Uri): boolean {
  const nameOf = (file: vscode.Uri): string | undefined => pathOf(file).at(-1)?.toLowerCase();
  const open = vscode.workspace.workspaceFile;
  return open?.scheme === uri.scheme && nameOf(open) === nameOf(uri);
}

/** A quick test by the name alone, which keeps all other files clear of the gate. */
export function mayConfigure(uri: vscode.Uri): boolean {
  return (
    /\.code-workspace$/i.test(uri.path) || isNamedAsWorkspaceFile(uri) || foldersConfiguredBy(pathOf(uri)).length > 0
  );
}
