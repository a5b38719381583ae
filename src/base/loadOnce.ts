export interface Loader<T> {
  (): Promise<T>;
  /** Whether it has been called. */
  readonly hasStarted: boolean;
}

/** Runs `load` at the first call. Every call gets the promise of that run, even if it rejects. */
export function loadOnce<T>(load: () => Promise<T>): Loader<T> {
  let loading: Promise<T> | undefined;
  const loader = (): Promise<T> => {
    loader.hasStarted = true;
    return (loading ??= load());
  };
  loader.hasStarted = false;
  return loader;
}
