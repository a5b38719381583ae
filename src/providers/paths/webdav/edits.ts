import { CloudError, isCloudError } from '../../errors.ts';
import type { HttpRequest } from '../../http/request.ts';
import type { Path, Server, ServerCall, ServerEntry, ServerErrorCode } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Client } from './client.ts';
import type { Conditions } from './conditions.ts';
import { diagnoseCreation, taken } from './diagnosis.ts';
import { refusal } from './errors.ts';
import { type Locks, through } from './locks.ts';
import { resourcesIn } from './multistatus.ts';

/** A server answers only when it has copied or moved everything. */
const TRANSFER_STALL_MS = 10 * 60_000;
/** "Failed dependency": the status of the parts that were left alone because another one failed. */
const NOT_THE_CAUSE = 424;

interface Needs {
  readonly client: Client;
  readonly catalog: Catalog;
  readonly locks: Locks;
  readonly conditions: Conditions;
}

/** The server, or a proxy in front of it, does not carry out a MOVE or COPY. */
export class CannotTransfer extends Error {
  /** Without one, it counts as a passing fault of this item. */
  readonly code: ServerErrorCode | undefined;

  constructor(message: string, code?: ServerErrorCode) {
    super(message);
    this.code = code;
  }
}

/** Changes to the tree of files and folders. */
export class Edits {
  private readonly needs: Needs;

  constructor(needs: Needs) {
    this.needs = needs;
  }

  async makeFolder(path: Path, call: ServerCall): Promise<void> {
    const { client, catalog } = this.needs;
    try {
      await this.send({ method: 'MKCOL', url: client.url(path, 'folder') }, call);
    } catch (error) {
      throw await diagnoseCreation(catalog, error, { to: path }, call);
    }
  }

  /** Never overwrites. */
  async transfer(
    method: 'MOVE' | 'COPY',
    from: Path,
    to: Path,
    kind: ServerEntry['kind'],
    call: ServerCall,
  ): Promise<void> {
    const { client, catalog } = this.needs;
    const headers = { destination: client.url(to, kind), overwrite: 'F' };
    // 502 is the standard's answer to a destination on another server. Behind a proxy, Apache takes ours for one.
    const request = { method, url: client.url(from, kind), headers, stallMs: TRANSFER_STALL_MS, accept: [501, 502] };
    let status: number;
    try {
      status = await this.send(request, call);
    } catch (error) {
      throw isCloudError(error, 'conflict') ? taken(to) : await diagnoseCreation(catalog, error, { from, to }, call);
    }
    if (status === 501) throw new CannotTransfer(`${client.name} cannot ${method.toLowerCase()} items.`, 'unsupported');
    if (status === 502) {
      const advice = 'If this lasts, a proxy in front of it may not pass on the Destination header correctly.';
      throw new CannotTransfer(`${client.name} answered with HTTP 502. ${advice}`);
    }
  }

  async removeFile(path: Path, call: Parameters<Server['remove']>[2]): Promise<void> {
    const { client, conditions } = this.needs;
    // Keeps a probe out of Nextcloud's trash. Other servers ignore the header.
    const forGood = call.isProbe ? { 'x-nc-skip-trashbin': 'true' } : undefined;
    const remove = (headers: Record<string, string>): Promise<number> =>
      this.send({ method: 'DELETE', url: client.url(path, 'file'), headers: { ...headers, ...forGood } }, call);
    await (call.tag === undefined ? remove({}) : conditions.ifUnchanged(path, call.tag, call, remove));
  }

  /** DELETE takes all that a folder holds, so the folder is listed once more, under a lock where there are locks. */
  removeEmptyFolder(path: Path, call: ServerCall): Promise<void> {
    const { client, catalog, locks, conditions } = this.needs;
    return locks.holding(path, 'folder', call, async (lock) => {
      if (lock) await conditions.undoCreation(lock, path);
      if (!(await catalog.isEmpty(path, call))) {
        throw new CloudError('conflict', `"${path.at(-1)}" on ${client.name} holds something that you have not seen.`);
      }
      await this.send({ method: 'DELETE', url: client.url(path, 'folder'), headers: lock && through(lock) }, call);
    });
  }

  /** Resolves to the reply's status. A 207 counts as a success in HTTP, but here it lists what failed. */
  private async send(request: HttpRequest, { signal, priority }: ServerCall): Promise<number> {
    const { client } = this.needs;
    const { status, text } = await client.send({ ...request, signal, priority });
    if (status !== 207) return status;
    const failures: number[] = [];
    for await (const piece of resourcesIn(text, client.name)) {
      failures.push(...piece.map((resource) => resource.status).filter((each) => each >= 300));
    }
    const cause = failures.find((each) => each !== NOT_THE_CAUSE) ?? failures[0];
    if (cause !== undefined) throw refusal(client.name, { status: cause, text: '' }, request);
    return status;
  }
}
