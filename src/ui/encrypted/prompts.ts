/** Each question rejects with a `CancellationError` when it is dismissed. */
import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import type { NameOptions } from '../../providers/crypt/index.ts';
import { answered, choose } from '../questions.ts';

const { t } = vscode.l10n;

export interface Passwords {
  readonly password: string;
  /** Empty for none. */
  readonly salt: string;
}

function askSecret(title: string, prompt: string, problemWith?: (text: string) => string | undefined): Promise<string> {
  const options = { title: plain(title), prompt: plain(prompt), password: true, ignoreFocusOut: true };
  return answered(vscode.window.showInputBox({ ...options, validateInput: problemWith }));
}

/** `lastError` says what was wrong with the last try. */
export async function askPasswords(title: string, salt: boolean | 'optional', lastError = ''): Promise<Passwords> {
  const required = (text: string): string | undefined => (text === '' ? t('Enter the password.') : undefined);
  const password = await askSecret(title, `${lastError} ${t('Password')}`.trim(), required);
  if (salt === false) return { password, salt: '' };
  const prompt = salt === true ? t('Salt password') : t("Salt password (rclone's password2). Leave it empty for none.");
  return { password, salt: await askSecret(title, prompt) };
}

/**
 * Asks for the passwords a second time. An empty folder has nothing to check them against, so a typing mistake would go
 * unnoticed.
 */
export async function repeatPasswords(title: string, { password, salt }: Passwords): Promise<void> {
  const repeat = (prompt: string, first: string): Promise<string> =>
    askSecret(title, prompt, (text) => (text === first || text === '' ? undefined : t('The two do not match yet.')));
  const prompts = [
    [t('Repeat the password. If you lose it, nobody can recover the files.'), password],
    [t('Repeat the salt password.'), salt],
  ] as const;
  for (const [prompt, first] of prompts) {
    for (let again = ''; again !== first;) again = await repeat(prompt, first);
  }
}

export function askNames(title: string): Promise<NameOptions> {
  return choose<NameOptions>(title, t('Which names are encrypted?'), [
    {
      label: t('File and Folder Names'),
      description: t("rclone's default"),
      value: { names: 'standard', folderNames: true },
    },
    {
      label: t('File Names Only'),
      description: 'directory_name_encryption = false',
      value: { names: 'standard', folderNames: false },
    },
    { label: t('No Names'), description: 'filename_encryption = off', value: { names: 'off', folderNames: false } },
  ]);
}

export function askToKeep(title: string): Promise<boolean> {
  return choose(title, t('How long should the password be kept?'), [
    {
      label: t('Until This Window Closes'),
      detail: t('It is asked for again after a reload, and when the window opens another folder.'),
      value: false,
    },
    {
      label: t('Until I Lock the Folder'),
      detail: t("It is kept in the editor's secret storage, for all windows."),
      value: true,
    },
  ]);
}
