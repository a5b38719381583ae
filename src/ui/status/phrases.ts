import * as vscode from 'vscode';
import type { Status } from '../../drive/drive.ts';

const { t } = vscode.l10n;

/** Whatever there is to say of a state, most urgent first. Empty when all is in the cloud. */
export function phrasesOf({ state, waiting, conflicts, stopped }: Status): string[] {
  const connectivity = { online: '', offline: t('Offline'), throttled: t('Throttled'), signedOut: t('Sign in') }[state];
  return [
    conflicts > 0 && (conflicts === 1 ? t('1 conflict') : t('{0} conflicts', conflicts)),
    stopped > 0 && t('{0} not sent', stopped),
    connectivity,
    waiting > 0 && (connectivity ? t('{0} waiting', waiting) : t('Uploading {0}', waiting)),
  ].filter((phrase): phrase is string => !!phrase);
}
