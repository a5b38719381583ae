import * as vscode from 'vscode';
import { SERVER_SCHEME } from '../../providers/services.ts';
import { choiceOf, requireAccounts, rootOf } from '../accounts.ts';
import { type App, type Command, type Commands, uriIn } from '../app.ts';
import type { CommandId } from './commandIds.ts';
import { showTrash } from './list.ts';
import { Trash } from './trash.ts';

export function trashCommands(app: App): Commands<CommandId> {
  const { t } = vscode.l10n;
  const onTrash =
    (title: string, run: (trash: Trash) => Promise<void>): Command =>
    async (target?: unknown) => {
      const uri = uriIn(target) ?? (await pickAccount(app, title));
      if (uri) await run(new Trash(app, (await app.clouds.place(uri)).drive));
    };
  return {
    'cloudfs.showTrash': onTrash(t('Show Trash'), (trash) => showTrash(app, trash)),
    'cloudfs.emptyTrash': onTrash(t('Empty Trash'), (trash) => trash.empty()),
  };
}

async function pickAccount(app: App, title: string): Promise<vscode.Uri | undefined> {
  const accounts = requireAccounts(app).filter(({ scheme }) => scheme !== SERVER_SCHEME);
  if (accounts.length === 0) throw new Error(vscode.l10n.t('A server has no trash.'));
  const items = accounts.map((account) => choiceOf(app, account));
  const options = { title, placeHolder: vscode.l10n.t('Choose an account'), matchOnDescription: true };
  const picked = items.length > 1 ? await vscode.window.showQuickPick(items, options) : items[0];
  return picked && rootOf(picked.account);
}
