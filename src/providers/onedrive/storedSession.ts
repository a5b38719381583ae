import { isCloudError } from '../errors.ts';
import type { Destination, Item, Upload } from '../provider.ts';
import { ifUnchanged } from './conditional.ts';
import { nameTaken } from './errors.ts';
import { type Graph, signed, unlessGone } from './graph.ts';
import { isOnSharePoint } from './items.ts';
import { byIdOrName } from './newItems.ts';
import { type OpenSession, openSession, type OwnUpload } from './openSession.ts';

const CANCEL_TIMEOUT_MS = 3000;

/** The resume state's format. */
interface Stored extends Partial<OpenSession> {
  readonly v: 1;
  /** Which upload the session belongs to. */
  readonly key: string;
  /** A name that was free just before the session was asked for. An empty file there is the session's placeholder. */
  readonly claimed?: Destination;
}

/**
 * An upload's session, and what it leaves behind. An abandoned session blocks its file and cannot be looked up, and on
 * a personal drive it leaves an empty placeholder under a new file's name. So both are noted in the resume state before
 * the first byte goes out, and cleared away once nobody will resume the session.
 */
export class StoredSession {
  private readonly graph: Graph;
  private readonly upload: OwnUpload;
  private stored: Stored | undefined;

  constructor(graph: Graph, upload: OwnUpload) {
    this.graph = graph;
    this.upload = upload;
  }

  /** The session that an earlier try of this same upload left, if any. What any other upload left is discarded. */
  async restore(): Promise<OpenSession | undefined> {
    this.stored = parse(await this.upload.resumeState?.load());
    const { key, url, address } = this.stored ?? {};
    if (url !== undefined && key === keyOf(this.upload)) return { url, address };
    await this.discard();
    return undefined;
  }

  async open(): Promise<OpenSession> {
    const claimed = await this.claimName();
    const session = await openSession(this.graph, this.upload).catch(async (error: unknown) => {
      // If a reply was lost, the request was repeated, and ran into the placeholder that it had made the first time.
      if (!isCloudError(error, 'exists') || !claimed || !(await this.removePlaceholder(claimed))) throw error;
      return openSession(this.graph, this.upload);
    });
    await this.save({ v: 1, ...session, key: keyOf(this.upload), claimed });
    return session;
  }

  /** For a session that has made its file. */
  forget(): Promise<void> {
    return this.save(undefined);
  }

  /** If the placeholder cannot be removed now, this throws and the resume state is kept for the next try. */
  async discard(): Promise<void> {
    if (!this.stored) return;
    const { url, claimed } = this.stored;
    if (url !== undefined) {
      // It goes out after an abort too, so it takes no signal. A session that cannot be cancelled expires by itself.
      const cancel = {
        ...signed(url, { priority: this.upload.priority }),
        method: 'DELETE',
        stallMs: CANCEL_TIMEOUT_MS,
      };
      await this.graph.http.send(cancel).catch(() => undefined);
    }
    if (claimed) await this.removePlaceholder(claimed);
    await this.forget();
  }

  private async claimName(): Promise<Destination | undefined> {
    const { graph, upload } = this;
    const { target } = upload;
    if (target.kind !== 'new' || isOnSharePoint(await graph.home(), target.parentId)) return undefined;
    const claimed = { parentId: target.parentId, name: target.name };
    if (await graph.child(claimed.parentId, claimed.name, upload)) throw nameTaken();
    await this.save({ v: 1, key: keyOf(upload), claimed });
    return claimed;
  }

  /** False if there is none, or if it has to stay. A file that has any content is never touched. */
  private async removePlaceholder(madeAt: Destination): Promise<boolean> {
    const { graph } = this;
    const call = { priority: this.upload.priority };
    const found = await graph.child(madeAt.parentId, madeAt.name, call);
    if (!found?.version || !isEmptyFile(found)) return false;
    const file = { id: found.id, base: found.version, madeAt };
    const remove = (url: string, headers?: Record<string, string>): Promise<unknown> =>
      graph.send({ method: 'DELETE', url, headers, idempotent: true }, call);
    const withCondition = (headers: Record<string, string>): Promise<unknown> =>
      byIdOrName(file, (url) => remove(url, headers));
    // Some drives refuse every conditional DELETE. By then the file has just been checked, and the bin keeps it.
    const withoutCondition = (): Promise<unknown> => byIdOrName(file, remove);
    try {
      await unlessGone(ifUnchanged(graph, file, call, withCondition, withoutCondition));
      return true;
    } catch (error) {
      if (isCloudError(error, 'conflict', 'forbidden')) return false;
      throw error;
    }
  }

  private async save(stored: Stored | undefined): Promise<void> {
    this.stored = stored;
    await this.upload.resumeState?.save(stored && JSON.stringify(stored));
  }
}

function isEmptyFile({ kind, size, sizeUnknown, targetId }: Item): boolean {
  return kind === 'file' && size === 0 && !sizeUnknown && targetId === undefined;
}

function keyOf({ target, source, mtime }: Upload): string {
  const place = target.kind === 'new' ? [target.parentId, target.name] : [target.id];
  return JSON.stringify([...place, source.size, mtime]);
}

function parse(state: string | undefined): Stored | undefined {
  try {
    const stored = JSON.parse(state ?? '') as Stored;
    return stored.v === 1 && (typeof stored.url === 'string' || stored.claimed) ? stored : undefined;
  } catch {
    return undefined;
  }
}
