import { CloudError } from '../../providers/errors.ts';
import type { Item, Traits } from '../../providers/provider.ts';
import type { Slot } from '../../store/tables/ops.ts';
import { notFound, PathError, readOnly } from '../errors.ts';
import { type Path, showPath } from '../view/names.ts';
import type { Entry, View } from '../view/view.ts';

interface Needs {
  readonly view: View;
  readonly traits: Traits;
}

/** Refuses what can be known to fail, before it is queued. */
export class Validation {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** The slot for a new item at this path, whose folder has been looked up before. */
  slotFor(path: Path, kind: Item['kind']): Slot {
    const { view, traits } = this.needs;
    const above = path.slice(0, -1);
    const folder = view.at(above);
    if (!folder) throw notFound(above);
    if (folder.kind !== 'folder') throw new PathError('notFolder', above);
    if (folder.readOnly) throw readOnly(above);
    const names = path.map((segment) => view.codec.decode(segment));
    const problem = traits.nameProblem(names, kind);
    if (problem)
      throw new CloudError('badName', `"${names.at(-1)}" cannot be used here. ${problem} Choose another name.`);
    return { parent: folder.contentId, name: names.at(-1) ?? '' };
  }

  /** The item at this path, if it may leave its slot. */
  removable(path: Path): Entry {
    const entry = this.needs.view.at(path);
    if (!entry) throw notFound(path);
    if (entry.fixed)
      throw new CloudError('forbidden', `${showPath(path)} cannot be renamed, moved or deleted from this account.`);
    return entry;
  }

  /** The item at this path, if it may go to the trash. */
  deletable(path: Path): Entry {
    const entry = this.removable(path);
    if (entry.row?.item.undeletable) {
      throw new CloudError(
        'forbidden',
        `${showPath(path)} cannot be deleted or replaced from this account. Ask its owner.`,
      );
    }
    return entry;
  }

  checkMove({ slot, row }: Entry, path: Path, to: Slot): void {
    const refuse = (verb: string): never => {
      throw new CloudError('forbidden', `${showPath(path)} cannot be ${verb} from this account. Ask its owner.`);
    };
    if (row?.item.unrenamable && to.name !== slot.name) refuse('renamed');
    if (row?.item.unmovable && to.parent !== slot.parent) refuse('moved');
  }

  checkFileSize(path: Path, size: number): void {
    const { maxFileSize } = this.needs.traits;
    if (size > maxFileSize) {
      throw new CloudError('tooLarge', `${showPath(path)} is larger than the service's limit of ${maxFileSize} bytes.`);
    }
  }
}
