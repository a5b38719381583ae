import type { Clock } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { CloudError, type CloudErrorKind, stopsAllWork } from '../providers/errors.ts';
import type { Provider } from '../providers/provider.ts';
import type { LinkState, Meta } from '../store/meta.ts';

const STATES: Partial<Record<CloudErrorKind, LinkState['state']>> = {
  unreachable: 'offline',
  signedOut: 'signedOut',
  throttled: 'throttled',
};

const PROBE_GAP_MS = 5000;

/** Whether the service can be reached, as told by the last request of any window. */
export class Link {
  readonly changed = new Emitter();
  private readonly meta: Meta;
  private readonly provider: Provider;
  private readonly clock: Clock;
  private readonly closing: AbortSignal;
  private nextProbeAt = 0;

  constructor(meta: Meta, provider: Provider, clock: Clock, closing: AbortSignal) {
    this.meta = meta;
    this.provider = provider;
    this.clock = clock;
    this.closing = closing;
  }

  get(): LinkState {
    return this.meta.get('link') ?? { state: 'online' };
  }

  isOnline(): boolean {
    return this.get().state === 'online';
  }

  set(link: LinkState): void {
    if (this.closing.aborted || this.get().state === link.state) return;
    this.meta.set('link', link);
    this.changed.fire();
  }

  async watch<T>(request: Promise<T>): Promise<T> {
    let result: T;
    try {
      result = await request;
    } catch (error) {
      this.failed(error);
      throw error;
    }
    this.closing.throwIfAborted();
    this.set({ state: 'online' });
    return result;
  }

  failed(error: unknown): void {
    if (!(error instanceof CloudError)) return;
    if (error.kind === 'unreachable' && error.scope === 'item') return this.probe();
    const state = stopsAllWork(error) && STATES[error.kind];
    this.set(state ? { state, message: error.message } : { state: 'online' });
  }

  /** One item's server error looks the same as an outage of the service. A request for the account tells them apart. */
  private probe(): void {
    if (this.closing.aborted || this.clock.now() < this.nextProbeAt) return;
    this.nextProbeAt = Infinity;
    this.provider
      .account({ signal: this.closing })
      .then(
        () => this.set({ state: 'online' }),
        (error: unknown) => {
          const state = error instanceof CloudError && STATES[error.kind];
          if (state) this.set({ state, message: error.message });
        },
      )
      // A store that fails is reported by the next heartbeat.
      .catch(() => undefined)
      .finally(() => (this.nextProbeAt = this.clock.now() + PROBE_GAP_MS));
  }
}
