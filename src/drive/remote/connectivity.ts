import type { Clock } from '../../base/clock.ts';
import { Emitter } from '../../base/emitter.ts';
import { CloudError, type CloudErrorKind, stopsAllWork } from '../../providers/errors.ts';
import type { Provider } from '../../providers/provider.ts';
import type { ConnectivityState, Meta } from '../../store/tables/meta.ts';

const STATES: Partial<Record<CloudErrorKind, ConnectivityState['state']>> = {
  unreachable: 'offline',
  signedOut: 'signedOut',
  throttled: 'throttled',
};

const PROBE_GAP_MS = 5000;

interface Needs {
  readonly meta: Meta;
  readonly provider: Provider;
  /** See `DriveSpec`. */
  readonly parked?: string;
  readonly clock: Clock;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** Whether the service can be reached, as told by the last request of any window. */
export class Connectivity {
  readonly changed = new Emitter();
  private readonly needs: Needs;
  private nextProbeAt = 0;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  get(): ConnectivityState {
    if (this.needs.parked !== undefined) return { state: 'signedOut', message: this.needs.parked };
    return this.needs.meta.get('connectivity') ?? { state: 'online' };
  }

  isOnline(): boolean {
    return this.get().state === 'online';
  }

  set(connectivity: ConnectivityState): void {
    if (this.needs.closing.aborted || this.needs.parked !== undefined || this.get().state === connectivity.state)
      return;
    this.needs.meta.set('connectivity', connectivity);
    this.changed.fire();
  }

  requestSucceeded(): void {
    this.set({ state: 'online' });
  }

  /** A refusal, such as "not found", shows that the service can be reached. */
  requestFailed(error: unknown): void {
    if (!(error instanceof CloudError)) return;
    if (error.kind === 'unreachable' && error.scope === 'item') return this.probe();
    const state = stopsAllWork(error) && STATES[error.kind];
    this.set(state ? { state, message: error.message } : { state: 'online' });
  }

  /** One item's server error looks the same as an outage of the service. A request for the account tells them apart. */
  private probe(): void {
    const { provider, clock, closing } = this.needs;
    if (closing.aborted || clock.now() < this.nextProbeAt) return;
    this.nextProbeAt = Infinity;
    provider
      .account({ signal: closing })
      .then(
        () => this.set({ state: 'online' }),
        (error: unknown) => {
          const state = error instanceof CloudError && STATES[error.kind];
          if (state) this.set({ state, message: error.message });
        },
      )
      // A store that fails is reported by the next heartbeat.
      .catch(() => undefined)
      .finally(() => (this.nextProbeAt = clock.now() + PROBE_GAP_MS));
  }
}
