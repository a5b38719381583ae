import { ownTurn } from '../../../base/yielding.ts';
import { CloudError, isCloudError } from '../../errors.ts';
import { REDIRECTS } from '../../http/http.ts';
import type { Path, ServerCall, ServerEntry, ServerFile } from '../server.ts';
import { textAt } from '../xml.ts';
import { namesIn } from './addresses.ts';
import { type Client, XML_BODY } from './client.ts';
import { countOf, ENTRY_PROPERTIES, hasWeakEtag, toEntry } from './entries.ts';
import { notWebDav, quotable, refusal } from './errors.ts';
import { childrenAmong, type Family } from './hrefs.ts';
import { type Resource, resourcesIn } from './multistatus.ts';
import { isMadeUp } from './tags.ts';

const PAGE_SIZE = 1000;
/** How long one WebDAV reply vouches that a 404 comes from the same server. */
const VOUCHED_MS = 2000;
/** How servers answer for a path that is missing, or that leads through a file. */
const MAYBE_MISSING = [400, 404, 405, 409, 410];
/** A server that lists a folder while a file in it is removed may break off its reply. */
const TRIES_FOR_WHOLE_REPLY = 3;

interface Query {
  readonly path: Path;
  readonly kind: ServerEntry['kind'];
  readonly depth: 0 | 1;
  readonly properties: string;
  /** The URL without a slash has been asked already. */
  readonly wasRedirected?: boolean;
}

/** Asks what is on the server, with PROPFIND. */
export class Catalog {
  /** Whether every file seen so far had an ETag. Undefined before the first one. */
  hasEtags: boolean | undefined;
  private readonly client: Client;
  private answeredAt = -Infinity;

  constructor(client: Client) {
    this.client = client;
  }

  async *list(folder: Path, call: ServerCall): AsyncGenerator<ServerEntry[]> {
    const children = await this.children(folder, call);
    for (let start = 0; start < children.length; start += PAGE_SIZE) {
      if (start > 0) await ownTurn();
      const described = children.slice(start, start + PAGE_SIZE).filter(({ resource }) => resource.status === 200);
      yield described.flatMap(({ resource, name }) => this.entryOf(resource, name) ?? []);
    }
  }

  /** Also counts what is closed to this user, which `list` leaves out. */
  async isEmpty(folder: Path, call: ServerCall): Promise<boolean> {
    return (await this.children(folder, call)).every(({ resource }) => resource.status === 404);
  }

  async stat(path: Path, call: ServerCall): Promise<ServerEntry | undefined> {
    return (await this.lookUp(path, call))?.entry;
  }

  /** Undefined if there is nothing at the path, or a folder. */
  async file(path: Path, call: ServerCall): Promise<{ file: ServerFile; isEtagWeak: boolean } | undefined> {
    const found = await this.lookUp(path, call);
    return found?.entry.kind === 'file' ? { file: found.entry, isEtagWeak: hasWeakEtag(found.resource) } : undefined;
  }

  async quota(call: ServerCall): Promise<{ usedBytes?: number; totalBytes?: number }> {
    const top = await this.describe([], '<resourcetype/><quota-used-bytes/><quota-available-bytes/>', call);
    const usedBytes = top && countOf(top, 'quota-used-bytes');
    const freeBytes = top && countOf(top, 'quota-available-bytes');
    if (usedBytes === undefined) return {};
    return freeBytes === undefined ? { usedBytes } : { usedBytes, totalBytes: usedBytes + freeBytes };
  }

  /** Who holds a lock on the item, in the holder's own words, where the server tells. */
  async lockOwner(path: Path, call: ServerCall): Promise<string | undefined> {
    const locks = (await this.describe(path, '<lockdiscovery/>', call))?.properties.get('lockdiscovery');
    const owner = textAt(locks, 'activelock', 'owner', 'href') ?? textAt(locks, 'activelock', 'owner');
    return quotable(owner ?? '') || undefined;
  }

  private async children(folder: Path, call: ServerCall): Promise<Family['children']> {
    const { name: server, top } = this.client;
    const resources = await this.find({ path: folder, kind: 'folder', depth: 1, properties: ENTRY_PROPERTIES }, call);
    const family = resources && childrenAmong(resources, namesIn(this.client.url(folder, 'folder')), server);
    if (family && (!family.self || this.entryOf(family.self, '')?.kind === 'folder')) return family.children;
    if (folder.length === 0) throw notWebDav(server, top, 404);
    throw new CloudError('notFound', `There is no folder "${folder.at(-1)}" on ${server}.`);
  }

  private entryOf(resource: Resource, name: string): ServerEntry | undefined {
    const entry = toEntry(resource, name, this.client.vendor);
    if (entry?.kind === 'file') this.hasEtags = this.hasEtags !== false && !isMadeUp(entry.tag);
    return entry;
  }

  private async lookUp(path: Path, call: ServerCall): Promise<{ entry: ServerEntry; resource: Resource } | undefined> {
    const resource = await this.describe(path, ENTRY_PROPERTIES, call);
    const entry = resource && this.entryOf(resource, path.at(-1) ?? '');
    return resource && entry && { entry, resource };
  }

  private async describe(path: Path, properties: string, call: ServerCall): Promise<Resource | undefined> {
    const [resource] = (await this.find({ path, kind: 'file', depth: 0, properties }, call)) ?? [];
    if (!resource || resource.status === 404) return undefined;
    if (resource.status === 200) return resource;
    throw refusal(this.client.name, { status: resource.status, text: '' }, { url: this.client.url(path, 'file') });
  }

  /** Undefined if there is nothing at the path. */
  private async find(
    query: Query,
    call: ServerCall,
    triesLeft = TRIES_FOR_WHOLE_REPLY,
  ): Promise<Resource[] | undefined> {
    const { path, kind, depth, properties } = query;
    const { name, clock } = this.client;
    const url = this.client.url(path, kind);
    const request = {
      signal: call.signal,
      priority: call.priority,
      method: 'PROPFIND',
      url,
      headers: { ...XML_BODY, depth: String(depth) },
      body: `<?xml version="1.0" encoding="utf-8"?><propfind xmlns="DAV:"><prop>${properties}</prop></propfind>`,
      idempotent: true,
      // A server redirects a folder to its URL with a slash. Behind a proxy it often names the wrong scheme or host.
      accept: [...MAYBE_MISSING, 501, ...(url.endsWith('/') ? [] : REDIRECTS)],
    };
    const reply = await this.client.sendForXml(request);
    if (REDIRECTS.includes(reply.status)) return this.find({ ...query, kind: 'folder', wasRedirected: true }, call);
    if (reply.status !== 207) {
      if (await this.isMissing(query, reply.status, call)) return undefined;
      throw refusal(name, reply, request);
    }
    this.answeredAt = clock.now();
    try {
      const resources: Resource[] = [];
      for await (const piece of resourcesIn(reply.text, name)) for (const resource of piece) resources.push(resource);
      if (resources.length > 0) return resources;
      throw new CloudError('unreachable', `${name} sent an empty answer. Try again later.`, { scope: 'item' });
    } catch (error) {
      if (triesLeft === 1 || !isCloudError(error, 'unreachable')) throw error;
      return this.find(query, call, triesLeft - 1);
    }
  }

  /** A wrong "missing" would look like a deletion, so it is believed only from a server that still speaks WebDAV. */
  private async isMissing({ path, kind, wasRedirected }: Query, status: number, call: ServerCall): Promise<boolean> {
    const { name, top, clock } = this.client;
    if (path.length === 0 || status < 300) throw notWebDav(name, top, status);
    if (status === 404 || status === 410) {
      if (clock.now() - this.answeredAt > VOUCHED_MS) await this.stat([], call);
      return true;
    }
    const supposedFolder = kind === 'folder' && !wasRedirected ? path : path.slice(0, -1);
    return (await this.stat(supposedFolder, call))?.kind !== 'folder';
  }
}
