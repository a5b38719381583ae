import type { Provider } from '../../providers/provider.ts';
import { isLocalId } from '../../store/tables/ops.ts';
import type { Outbox } from '../../store/tables/outbox.ts';
import type { Validation } from '../outbox/validation.ts';
import type { Mirror } from '../remote/mirror.ts';
import type { FileEvents } from '../view/fileEvents.ts';
import type { Path } from '../view/names.ts';
import type { View } from '../view/view.ts';
import type { Reader } from './reader.ts';

interface Needs {
  readonly outbox: Outbox;
  readonly view: View;
  readonly validation: Validation;
  readonly reader: Reader;
  readonly mirror: Mirror;
  readonly fileEvents: FileEvents;
  readonly provider: Provider;
  /** Aborts when the drive closes. */
  readonly closing: AbortSignal;
}

/** Has the service copy a file that we would otherwise download only to upload it. */
export class CloudCopy {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  /** False if that does not apply, and the caller must copy the bytes itself. */
  async copy(from: Path, to: Path): Promise<boolean> {
    const { outbox, view, validation, reader, mirror, fileEvents, provider, closing } = this.needs;
    const source = view.at(from);
    if (!provider.copy || !source || source.write || source.row?.item.exported || reader.isCached(source)) return false;
    const slot = validation.slotFor(to, 'file');
    if (isLocalId(slot.parent) || outbox.leaving(slot).length > 0) return false;
    const item = await provider.copy(source.contentId, { parentId: slot.parent, name: slot.name }, { signal: closing });
    fileEvents.track([item.id], () => mirror.recordOwnChange(item, { slot }));
    return true;
  }
}
