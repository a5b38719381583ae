import type { App } from '../app.ts';
import { Badges } from './badges.ts';
import { overviewOf } from './overview.ts';
import { showStatusBar } from './statusBar.ts';
import { Transfers } from './transfers.ts';

export function registerStatus(app: App): void {
  const overview = overviewOf(app);
  app.context.subscriptions.push(showStatusBar(app, overview));
  new Badges(app, overview);
  new Transfers(app, overview);
}
