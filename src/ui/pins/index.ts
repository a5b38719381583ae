import * as vscode from 'vscode';
import { type App, registerLazily } from '../app.ts';
import { overviewOf } from '../status/overview.ts';
import { COMMAND_IDS } from './commandIds.ts';
import { pinnedPlaces } from './pinnedPlaces.ts';

export function registerPins(app: App): void {
  const overview = overviewOf(app);
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).pinCommands(app, overview));

  let published = '';
  app.context.subscriptions.push(
    overview.changed.on(() => {
      const uris = pinnedPlaces(app).flatMap(({ drive, path }) => app.clouds.spellings(drive, path).map(String));
      if (uris.join() !== published) void vscode.commands.executeCommand('setContext', 'cloudfs.offlineUris', uris);
      published = uris.join();
    }),
  );
}
