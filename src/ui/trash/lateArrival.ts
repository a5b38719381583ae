import * as vscode from 'vscode';
import type { LateArrival } from '../../store/tables/meta.ts';

const NAMES_SHOWN = 5;

/** Says what went to the trash with a deletion though the user had not seen it. */
export function describeLateArrival({ path, isFolder, names, unnamed }: LateArrival): string {
  const { t } = vscode.l10n;
  const deleted = path.at(-1) ?? '';
  if (!isFolder) return t('"{0}" was changed elsewhere just as you deleted it. That version is in the trash.', deleted);
  const fact = t('Something was added or changed in "{0}" just as you deleted that folder.', deleted);
  if (names.length === 0) return `${fact} ${t('It is in the trash with the folder.')}`;
  const shown = names.slice(0, NAMES_SHOWN).join(', ');
  const others = Math.max(0, names.length - NAMES_SHOWN) + unnamed;
  const list = others > 0 ? t('{0} and {1} more', shown, others) : shown;
  return `${fact} ${t('It is in the trash with the folder: {0}', list)}`;
}
