import { CloudError } from '../errors.ts';
import { lengthOf, rangeHeader, resumableBody } from '../http/download.ts';
import type { StreamedReply } from '../http/request.ts';
import type { Call, Download, DownloadOptions, Item } from '../provider.ts';
import { sameContent } from '../version.ts';
import { openContent } from './downloadAddress.ts';
import type { Graph } from './graph.ts';
import { FIELDS_AND_URL, type GraphItem, itemOf } from './items.ts';
import { QuickXorHash } from './quickXorHash.ts';

const MOST_TRIES = 3;
const MOST_LEADS = 2000;
const LEAD_LIFETIME_MS = 5 * 60_000;
/** A wrong guess wastes at most this much. */
const LARGEST_GUESS = 2 ** 20;

interface Located {
  readonly item: Item;
  readonly url: string | undefined;
}

/**
 * A download needs the file's present version and a signed URL. Listings bring such URLs along, so a small file that
 * was listed lately is fetched while its version is checked: one round trip in place of two.
 */
export class Downloads {
  private readonly graph: Graph;
  private readonly leads = new Map<string, { readonly item: Item; readonly url: string; readonly at: number }>();

  constructor(graph: Graph) {
    this.graph = graph;
  }

  remember(item: Item, raw: GraphItem): void {
    const url = raw['@microsoft.graph.downloadUrl'];
    if (!url || item.size === 0 || item.size > LARGEST_GUESS) return;
    this.leads.delete(item.id);
    this.leads.set(item.id, { item, url, at: this.graph.clock.now() });
    if (this.leads.size > MOST_LEADS) this.leads.delete(this.leads.keys().next().value ?? '');
  }

  async download(id: string, options: DownloadOptions = {}): Promise<Download> {
    const { range } = options;
    const guess = range ? undefined : this.guess(id, options);
    let guessed: StreamedReply | undefined;
    try {
      let located = await this.locate(id, options);
      if (guess && sameContent(guess.item.version, located.item.version)) guessed = await guess.reply;
      for (let tries = 0; tries < MOST_TRIES; tries++) {
        const { item } = located;
        const start = range?.start ?? 0;
        const end = Math.min(item.sizeUnknown ? Infinity : item.size, range?.end ?? Infinity);
        if (start >= end) return { item, body: nothing() };
        // A range past the end is refused, so without a size the file is read from its start.
        const headers = rangeHeader(item.sizeUnknown && range ? { ...range, start: 0 } : range);
        const first = (tries === 0 && guessed) || (await this.open(located, headers, options));
        if (item.sizeUnknown || (lengthOf(first) ?? item.size) === item.size) return this.bodyOf(item, first, options);
        // Another length means that the file has just changed, or that the service lists it wrongly.
        located = await this.locate(id, options).catch((error: unknown) => {
          first.cancel();
          throw error;
        });
        if (sameContent(located.item.version, item.version)) return this.bodyOf(item, first, options);
        first.cancel();
      }
      throw changedMeanwhile(located.item);
    } finally {
      if (!guessed) void guess?.reply.then((reply) => reply?.cancel());
    }
  }

  private guess(id: string, call: Call): { item: Item; reply: Promise<StreamedReply | undefined> } | undefined {
    const lead = this.leads.get(id);
    this.leads.delete(id);
    if (!lead || this.graph.clock.now() - lead.at > LEAD_LIFETIME_MS) return undefined;
    return { item: lead.item, reply: this.open(lead, {}, call).catch(() => undefined) };
  }

  private async locate(id: string, call: Call): Promise<Located> {
    const [raw, home] = await this.graph.withHome(this.graph.raw(id, FIELDS_AND_URL, call));
    const item = itemOf(home, raw);
    if (item.kind === 'folder') throw new CloudError('forbidden', `"${item.name}" is a folder, not a file.`);
    return { item, url: raw['@microsoft.graph.downloadUrl'] };
  }

  /** Throws `damaged` if another address is needed and the file is no longer this version. */
  private open({ item, url }: Located, headers: Record<string, string>, call: Call): Promise<StreamedReply> {
    const freshUrl = async (): Promise<string> => {
      const located = await this.locate(item.id, call);
      if (!sameContent(located.item.version, item.version)) throw changedMeanwhile(item);
      return located.url ?? this.graph.contentUrl(item.id, '', call);
    };
    return openContent(this.graph, { name: item.name, size: item.size, url, freshUrl }, headers, call);
  }

  private bodyOf(item: Item, first: StreamedReply, options: DownloadOptions): Download {
    const expected = item.version?.hash;
    const reopen = (headers: Record<string, string>): Promise<StreamedReply> =>
      this.open({ item, url: undefined }, headers, options);
    const hash = expected === undefined ? undefined : { hasher: new QuickXorHash(), expected };
    const body = resumableBody({ name: item.name, first, range: options.range, reopen, hash });
    return { item: withSize(item, lengthOf(first)), body };
  }
}

/** The size of what is served counts for more than the listed one. The version stays as OneDrive lists it. */
function withSize(item: Item, size: number | undefined): Item {
  if (size === undefined) return item;
  const { sizeUnknown: _, ...known } = item;
  return { ...known, size };
}

function changedMeanwhile({ name }: Item): CloudError {
  return new CloudError('damaged', `"${name}" changed on OneDrive while it was downloaded. Try again.`);
}

async function* nothing(): AsyncGenerator<Uint8Array> {}
