import { loadOnce } from '../../base/loadOnce.ts';
import type { Trust } from '../../fsprovider/trust/trust.ts';
import { type App, registerLazily, showError } from '../app.ts';

const IDS = ['cloudfs.manageTrust'] as const;

/** The screens load when something is first withheld, or with the command. */
export function registerTrust(app: App, trust: Trust): void {
  const load = loadOnce(() =>
    import('./screens.ts').then(async ({ TrustScreens }) => new TrustScreens(app, await trust.gate())),
  );
  app.context.subscriptions.push(
    trust.withheldChanged.on(() => {
      const update = async (): Promise<void> => {
        if (load.hasStarted || (await trust.gate()).restricted().length > 0) await (await load()).update();
      };
      update().catch((error: unknown) => showError(app, error));
    }),
  );
  registerLazily(app, IDS, async () => {
    const { manager } = await load();
    return { 'cloudfs.manageTrust': (target?: unknown) => manager.run(target) };
  });
}
