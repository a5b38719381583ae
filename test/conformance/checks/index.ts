import { Scratch, type Subject } from '../scratch.ts';
import { type Ability, ABILITY_CHECKS } from './abilities.ts';
import { FILE_CHECKS } from './files.ts';
import { NAMING_CHECKS } from './naming.ts';
import { PATH_CHECKS } from './paths.ts';
import { TRAIT_CHECKS } from './traits.ts';
import { TREE_CHECKS } from './tree.ts';

export interface Check {
  readonly title: string;
  run(subject: Subject): Promise<void>;
}

/** The whole contract, for a provider without these abilities. Each check works in a new folder of its own. */
export function checksWithout(lacking: readonly Ability[]): Check[] {
  const able = Object.entries({ ...TRAIT_CHECKS, ...ABILITY_CHECKS }).filter(
    ([ability]) => !lacking.includes(ability as Ability),
  );
  const instead = lacking.includes('lastingIds') ? PATH_CHECKS : {};
  return [FILE_CHECKS, TREE_CHECKS, instead, NAMING_CHECKS, ...able.map(([, checks]) => checks)]
    .flatMap((checks) => Object.entries(checks))
    .map(([title, check], index) => ({
      title,
      run: async (subject) => check(await new Scratch(subject).folder(String(index + 1))),
    }));
}
