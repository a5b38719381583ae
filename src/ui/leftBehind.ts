import * as vscode from 'vscode';
import { plain } from '../base/text.ts';
import type { LeftBehind } from '../drive/content/moveOut.ts';
import type { LeftBehindError } from '../fsprovider/fileSystem.ts';

const MOST_NAMES = 5;

/** Tells what a move or a copy in the Explorer has left where it was, and why. */
export function showLeftBehind({ operation, source, items }: LeftBehindError): void {
  const { t } = vscode.l10n;
  const headings: Record<LeftBehind['reason'], string> = {
    nativeDocument: t('Native documents, of which only exports were copied'),
    symlink: t('Symbolic links, which cannot be copied'),
    shortcut: t('Shortcuts, whose targets were copied'),
    undeletable: t('Copied, but only their owners can delete them'),
    notCopied: t('New or changed since the move began'),
    twin: t('Names that the target cannot tell apart'),
  };
  const groups = [...Map.groupBy(items, ({ reason }) => reason)].map(([reason, group]) => {
    const names = group.slice(0, MOST_NAMES).map(({ path }) => path.slice(source.length).join('/') || path.at(-1));
    const more = group.length > MOST_NAMES ? ` ${t('and {0} more', group.length - MOST_NAMES)}` : '';
    return `${headings[reason]}: ${names.join(', ')}${more}.`;
  });
  const name = source.at(-1) ?? '/';
  const summary =
    operation === 'move'
      ? t('Not all of "{0}" was moved. These stay where they were.', name)
      : t('Not all of "{0}" was copied.', name);
  // With a button the notification opens in full, and does not show as one line that is cut short.
  void vscode.window.showWarningMessage(plain([summary, ...groups].join(' ')), t('OK'));
}
