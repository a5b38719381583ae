import * as vscode from 'vscode';
import { type App, registerLazily } from '../app.ts';
import { overviewOf } from '../status/overview.ts';
import { COMMAND_IDS } from './commandIds.ts';
import { Drops } from './drops.ts';
import { RecentFolders } from './recent.ts';
import { DrivesTree } from './tree.ts';

export function registerDrives(app: App): void {
  const overview = overviewOf(app);
  const recent = new RecentFolders(app);
  const tree = new DrivesTree(app, overview, recent);
  const view = vscode.window.createTreeView('cloudfs.drives', {
    treeDataProvider: tree.drawn,
    dragAndDropController: new Drops(app),
    canSelectMany: true,
    showCollapseAll: true,
  });
  app.context.subscriptions.push(
    view,
    view.onDidChangeVisibility(({ visible }) => visible && tree.askQuotas()),
  );

  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).drivesCommands(app, tree, recent));
}
