import { Emitter } from '../base/emitter.ts';
import { CloudError, type CloudErrorKind, stopsAllWork } from '../providers/errors.ts';
import type { LinkState, Meta } from '../store/meta.ts';

const STATES: Partial<Record<CloudErrorKind, LinkState['state']>> = {
  unreachable: 'offline',
  signedOut: 'signedOut',
  throttled: 'throttled',
};

/** Whether the service can be reached, as told by the last request of any window. */
export class Link {
  readonly changed = new Emitter();
  private readonly meta: Meta;
  private readonly closing: AbortSignal;

  constructor(meta: Meta, closing: AbortSignal) {
    this.meta = meta;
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
    const state = stopsAllWork(error) && STATES[error.kind];
    this.set(state ? { state, message: error.message } : { state: 'online' });
  }
}
