/** Search leaves code pages to the editor, so that it reads a file just as the editor will when a match is opened. */
import { isUtf8 } from 'node:buffer';
import * as vscode from 'vscode';
import type { Decoded, TextScope } from '../../tools/search/index.ts';
import { uriAt } from './folders.ts';

/** Undefined where the folder's settings have every file read as UTF-8, which search does by itself. */
export function decoderFor(folder: vscode.Uri): TextScope['decode'] {
  const encodings = valuesOf<string>('encoding', folder);
  const isAllUtf8 = encodings.every((encoding) => encoding === 'utf8' || encoding === 'utf8bom');
  const mayGuess = valuesOf<boolean>('autoGuessEncoding', folder).includes(true);
  if (isAllUtf8 && !mayGuess) return undefined;

  return async (path, bytes): Promise<Decoded | undefined> => {
    const isValidUtf8 = isUtf8(bytes);
    if (isValidUtf8 && isAllUtf8) return undefined;
    const text = await vscode.workspace.decode(bytes, { uri: uriAt(folder, path) });
    // Text in a code page is seldom valid UTF-8 as well.
    if (isValidUtf8) return text === new TextDecoder().decode(bytes) ? { text } : { text, doubt: 'uncertain' };
    if (text.includes('\ufffd')) return { text, doubt: 'undecodable' };
    if (!mayGuess) return { text };
    // The editor does not tell what it guessed. A guess is trusted if it agrees with an encoding that the user named.
    for (const encoding of isAllUtf8 ? [] : encodings) {
      if (text === (await vscode.workspace.decode(bytes, { encoding }))) return { text };
    }
    return { text, doubt: 'uncertain' };
  };
}

/** The values that a `files` setting has in the folder: the general one, and those for single languages. */
function valuesOf<T>(name: string, uri: vscode.Uri): T[] {
  const general = vscode.workspace.getConfiguration('files', uri);
  const languages = general.inspect(name)?.languageIds ?? [];
  const all = [
    general,
    ...languages.map((languageId) => vscode.workspace.getConfiguration('files', { uri, languageId })),
  ];
  return [...new Set(all.flatMap((settings) => settings.get<T>(name) ?? []))];
}
