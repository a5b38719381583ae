import type { Provider } from '../../providers/provider.ts';
import type { Connectivity } from './connectivity.ts';

/**
 * The same provider, but the outcome of each call updates the drive's connectivity. A call that ends after the drive
 * has closed throws, so that its caller never touches a closed store. Links and the trash are left out, since the
 * drive does not use them. So is `aftermath`, whose checks must not change the status bar.
 */
export function monitoredProvider(inner: Provider, connectivity: Connectivity, closing: AbortSignal): Provider {
  function failed(error: unknown): never {
    connectivity.requestFailed(error);
    throw error;
  }

  function succeeded<T>(result: T): T {
    closing.throwIfAborted();
    connectivity.requestSucceeded();
    return result;
  }

  const watch = <T>(call: Promise<T>): Promise<T> => call.then(succeeded, failed);

  async function* watchStream<T>(stream: AsyncIterable<T>): AsyncIterable<T> {
    try {
      yield* stream;
    } catch (error) {
      failed(error);
    }
    succeeded(undefined);
  }

  function watchOptional<Args extends unknown[], T>(
    owner: object | undefined,
    method: ((...args: Args) => Promise<T>) | undefined,
  ): typeof method {
    return method && ((...args): Promise<T> => watch(method.apply(owner, args)));
  }

  const { history, listTree, waitForChanges } = inner;
  return {
    traits: inner.traits,
    account: (...args) => watch(inner.account(...args)),
    list: (...args) => watchStream(inner.list(...args)),
    get: (...args) => watch(inner.get(...args)),
    async download(...args) {
      const { item, body } = await inner.download(...args).catch(failed);
      return { item, body: watchStream(body) };
    },
    upload: (...args) => watch(inner.upload(...args)),
    createFolder: (...args) => watch(inner.createFolder(...args)),
    move: (...args) => watch(inner.move(...args)),
    trash: (...args) => watch(inner.trash(...args)),
    startCursor: (...args) => watch(inner.startCursor(...args)),
    changes: (...args) => watch(inner.changes(...args)),
    reserveId: watchOptional(inner, inner.reserveId),
    putBack: watchOptional(inner, inner.putBack),
    copy: watchOptional(inner, inner.copy),
    trace: watchOptional(inner, inner.trace),
    listTree: listTree && ((...args): ReturnType<typeof listTree> => watchStream(inner.listTree!(...args))),
    // A long poll carries no token, so its success says nothing about being signed in.
    waitForChanges: waitForChanges && ((...args): Promise<boolean> => waitForChanges.apply(inner, args).catch(failed)),
    history: history && {
      list: (...args) => watch(history.list(...args)),
      download: async (...args) => watchStream(await history.download(...args).catch(failed)),
      keep: watchOptional(history, history.keep),
      buried: watchOptional(history, history.buried),
    },
  };
}
