/** Tells `Limits` when a window is between a look and a request that the service cannot make conditional on that look. */
import type { Destination, Provider } from '../../src/providers/provider.ts';
import type { Incoming } from '../emulator/http.ts';
import type { Device, EmulatedService } from '../emulator/service.ts';
import { mentions } from './brokenItem.ts';
import { nameOf } from './history.ts';
import type { Limits, Naming } from './limits.ts';

interface Needs {
  readonly limits: Limits;
  readonly service: EmulatedService;
  readonly device: Device;
  /** The provider's id for the folder that holds a path. */
  readonly folderIdOf: (path: string) => string | undefined;
  readonly now: () => number;
  /** How old a listing may be. */
  readonly lagMs: number;
  readonly canTrashFileOnCondition: boolean;
}

export class RaceWatch {
  readonly #needs: Needs;
  /** The deletions without a condition that are under way, or were when their window crashed. */
  readonly #deletions = new Set<{ readonly id: string; readonly lookedAt: number }>();

  constructor(needs: Needs) {
    this.#needs = needs;
    const { service } = needs;
    const handle = service.handle.bind(service);
    service.handle = (request) => {
      const record = this.#beforeDeletion(request);
      if (!record) return handle(request);
      const reply = handle(request);
      return reply instanceof Promise ? reply.finally(record) : (record(), reply);
    };
  }

  /**
   * Watches one window's provider. Call the result whenever the service has dealt with a request of that window: a race
   * lasts until the last of those, and so ends after a crash too.
   */
  watch(provider: Provider): () => void {
    this.#watchDeletions(provider);
    const { limits, now, lagMs, canTrashFileOnCondition } = this.#needs;
    const { upload, createFolder, move, trash } = provider;
    const open = new Set<Naming>();
    const naming = <T>({ parentId, name }: Destination, call: Promise<T>, from = now() - lagMs) => {
      const span = { folderId: parentId, name, from, to: now() };
      limits.namings.push(span);
      open.add(span);
      return call.finally(() => open.delete(span));
    };
    provider.upload = (job) =>
      job.target.kind === 'new' ? naming(job.target, upload.call(provider, job)) : upload.call(provider, job);
    provider.createFolder = (to, call) => naming(to, createFolder.call(provider, to, call));
    provider.move = (id, to, call) => naming(to, move.call(provider, id, to, call));
    // Without a condition, a file that was edited during its deletion is taken back out of the trash, and so takes its name.
    provider.trash = (id, base, call) => {
      const place = base && !canTrashFileOnCondition ? this.#placeOf(id) : undefined;
      const trashing = trash.call(provider, id, base, call);
      return place ? naming(place, trashing, now()) : trashing;
    };
    return () => open.forEach((span) => (span.to = now()));
  }

  #placeOf(id: string): Destination | undefined {
    const { device, folderIdOf } = this.#needs;
    const path = Object.keys(device.snapshot()).find((path) => device.stat(path)?.id === id);
    const parentId = path && folderIdOf(path);
    return parentId ? { parentId, name: nameOf(path) } : undefined;
  }

  #watchDeletions(provider: Provider): void {
    const { now, lagMs, canTrashFileOnCondition } = this.#needs;
    const { listTree, trash } = provider;
    const lookedAt = new Map<string, number>();
    provider.listTree = async function* (id, call) {
      const shows = now() - lagMs;
      yield* listTree!.call(provider, id, call);
      // A look counts only once it has been read to its end.
      lookedAt.set(id, shows);
    };
    provider.trash = (id, base, call) => {
      if (base && canTrashFileOnCondition) return trash.call(provider, id, base, call);
      const deletion = { id, lookedAt: lookedAt.get(id) ?? now() };
      lookedAt.delete(id);
      this.#deletions.add(deletion);
      return trash.call(provider, id, base, call).finally(() => this.#deletions.delete(deletion));
    };
  }

  /** If the request may be one of the deletions, returns a function that records what it has taken. */
  #beforeDeletion(request: Incoming): (() => void) | undefined {
    const { limits, device, now } = this.#needs;
    if (this.#deletions.size === 0 || request.method === 'GET') return undefined;
    const deletion = [...this.#deletions].findLast(({ id }) => mentions(request, id));
    if (!deletion) return undefined;
    const folders = () =>
      new Map(
        Object.entries(device.snapshot()).flatMap(([path, text]) => {
          const id = text === null ? device.stat(path)?.id : undefined;
          return id === undefined ? [] : [[id, path] as const];
        }),
      );
    const [trashedBefore, foldersBefore] = [new Set(device.trashed().map(({ content }) => content)), folders()];
    const top = foldersBefore.get(deletion.id);
    return () => {
      const gone = device.trashed().filter(({ content }) => !trashedBefore.has(content));
      const texts = new Map(gone.map(({ path, content }) => [content.text(), top && path.slice(top.length + 1)]));
      const foldersLeft = folders();
      const folderIds = [...foldersBefore.keys()].filter((id) => !foldersLeft.has(id));
      limits.trashings.push({ ...deletion, at: now(), texts, folderIds, path: top });
    };
  }
}
