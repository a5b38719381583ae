import type * as vscode from 'vscode';
import { type Clouds, pathOf } from './clouds.ts';

/** Equal for two URIs that differ only in a case that does not count. A folder's key and `/` begin its children's. */
export function keyOf(clouds: Clouds, uri: vscode.Uri): string {
  const path = pathOf(uri)
    .map((segment) => `/${segment}`)
    .join('');
  const isCaseSensitive =
    clouds.serviceOf(uri.scheme)?.caseSensitive ?? (uri.scheme !== 'file' || process.platform === 'linux');
  return `${uri.scheme}://${uri.authority.toLowerCase()}${isCaseSensitive ? path : path.toLowerCase()}`;
}

/** Equal exactly when the editor takes them for one file: to it, `Me@example.com` is not `me@example.com`. */
export function editorKeyOf(clouds: Clouds, uri: vscode.Uri): string {
  const user = uri.authority.slice(0, uri.authority.indexOf('@') + 1);
  return keyOf(clouds, uri).replace(`://${user.toLowerCase()}`, () => `://${user}`);
}
