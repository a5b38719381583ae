import vm from 'node:vm';

/** Globs with more wildcards than this can backtrack without end, so they run under a time limit. */
const SAFE_WILDCARDS = 4;
const GLOB_TIME_MS = 1000;

export class SlowGlobError extends Error {}

export function mayBeSlow(glob: string): boolean {
  return (glob.match(/\*+|\{/g) ?? []).length > SAFE_WILDCARDS;
}

let sandbox: { script: vm.Script; context: vm.Context } | undefined;

/** Only a script's time limit can interrupt a regular expression on this thread. `culprit` begins the error's message. */
export function withinTime<T>(test: () => T, culprit: string): T {
  sandbox ??= { script: new vm.Script('test()'), context: vm.createContext() };
  sandbox.context.test = test;
  try {
    return sandbox.script.runInContext(sandbox.context, { timeout: GLOB_TIME_MS }) as T;
  } catch (error) {
    if ((error as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new SlowGlobError(`${culprit} is too slow. Use fewer wildcards in it.`, { cause: error });
  } finally {
    sandbox.context.test = undefined;
  }
}
