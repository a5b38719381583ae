import { beforeAll, expect, test } from 'vitest';
import type { Protection, Provider } from '../../src/providers/provider.ts';
import { idAt } from '../support/items.ts';
import { type Ability, abilitiesLacking } from './checks/abilities.ts';
import { checksWithout } from './checks/index.ts';
import type { Subject } from './scratch.ts';

/**
 * Adds a test for each part of the provider contract to the current `describe`. The checks themselves know no test
 * runner, so that live.ts can run them too. `lacks` must be exact: no ability goes untested, or missing, unnoticed.
 */
export function conformanceSuite(options: {
  readonly lacks: readonly Ability[];
  readonly serverFails?: PathSubject['serverFails'];
  open(): Promise<Subject>;
}): void {
  let subject: Subject;
  beforeAll(async () => {
    subject = await options.open();
  });

  test('has every ability but those it is known to lack', async () => {
    const { provider, folderId } = subject;
    // Whether a bucket keeps versions is a setting of that bucket.
    const unused = (await provider.keepsVersions?.(folderId)) === false ? ['history', 'history.buried'] : [];
    expect([...new Set([...abilitiesLacking(provider), ...unused])].sort()).toEqual(options.lacks.toSorted());
  });
  for (const check of checksWithout(options.lacks)) {
    const reason = options.serverFails?.[check.title];
    if (reason === undefined) test(check.title, () => check.run(subject));
    else test(`not on this server (${reason}): ${check.title}`, () => expect(check.run(subject)).rejects.toThrow());
  }
}

const NO_SERVER_HAS: Ability[] = ['feed', 'lastingIds', 'reserveId', 'waitForChanges', 'links', 'bin', 'bin.list'];

export interface PathSubject {
  /** Beyond what no server addressed by path has. */
  readonly lacks: readonly ('realFolders' | 'mtimes' | 'history' | 'copy' | 'listTree' | 'trace')[];
  /** What the probe must find. */
  readonly protection: Protection;
  /** The folder to work in, such as a bucket. By default the top one. */
  readonly below?: string;
  readonly patience?: Subject['patience'];
  /** The checks that a fault of the server itself makes fail, by title, each with that fault. They must still fail. */
  readonly serverFails?: Readonly<Record<string, string>>;
  open(): Promise<Provider>;
}

/** The same for a server addressed by path. It works in a new folder named `conformance`. */
export function pathConformanceSuite({
  lacks,
  protection,
  below = '',
  patience,
  serverFails,
  open,
}: PathSubject): void {
  let subject: Subject;
  conformanceSuite({
    serverFails,
    lacks: [...NO_SERVER_HAS, ...lacks, ...(lacks.includes('history') ? (['history.buried'] as const) : [])],
    async open() {
      const provider = await open();
      const { id } = await provider.createFolder({ parentId: await idAt(provider, below), name: 'conformance' });
      return (subject = {
        provider,
        folderId: id,
        path: [...below.split('/').filter(Boolean), 'conformance'],
        patience,
      });
    },
  });

  test(`protects saves by ${protection}`, async () => {
    expect(await subject.provider.protection!(subject.folderId)).toBe(protection);
  });
}
