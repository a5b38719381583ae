import { type App, registerLazily } from '../app.ts';
import { COMMAND_IDS } from './commandIds.ts';

export function registerTrash(app: App): void {
  registerLazily(app, COMMAND_IDS, async () => (await import('./commands.ts')).trashCommands(app));
}
