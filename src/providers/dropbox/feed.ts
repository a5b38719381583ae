import type { files } from 'dropbox';
import { isCloudError, stopsAllWork } from '../errors.ts';
import type { Call, Change, Changes, KnownTree } from '../provider.ts';
import type { Api } from './api.ts';
import { unlessMissing } from './errors.ts';
import { interpret } from './interpret.ts';
import { Outcome, PAGE_SIZE, pagesAfter } from './listing.ts';
import { get } from './lookup.ts';

const POLL_HOST = 'notify.dropboxapi.com';
const POLL_SECONDS = 120;
/** Dropbox adds up to 90 seconds to a poll. The sum stays below the 300 that Node's fetch waits for headers. */
const POLL_STALL_MS = (POLL_SECONDS + 90 + 30) * 1000;
/** Past this many vanished items, listing their folder is cheaper than asking after each. */
const MOST_INQUIRIES_A_FOLDER = 30;

export class Feed {
  private readonly api: Api;
  private restUntil = 0;

  constructor(api: Api) {
    this.api = api;
  }

  async startCursor(call?: Call): Promise<string> {
    const everything = { path: '', recursive: true, limit: PAGE_SIZE };
    const route = { route: 'files/list_folder/get_latest_cursor', argument: everything };
    return (await this.api.read<files.ListFolderGetLatestCursorResult>(route, call)).cursor;
  }

  /** Reads every page first, since the two halves of a move may lie on different ones. */
  async changes(from: string, known: KnownTree, call?: Call): Promise<Changes> {
    const outcome = new Outcome();
    let cursor = from;
    for await (const page of pagesAfter(this.api, from, call)) {
      outcome.apply(page.entries);
      cursor = page.cursor;
    }
    const { items, vanished, doubtful } = interpret(outcome, known);
    const inquiries: Promise<Change>[] = [];
    for (const [folderId, ids] of vanished) {
      if (ids.size > MOST_INQUIRIES_A_FOLDER && known.isListed(folderId)) doubtful.add(folderId);
      else inquiries.push(...[...ids].map((id) => this.fateOf(id, folderId, call)));
    }
    const fates = await Promise.all(inquiries);
    // What such a folder held was not asked after.
    for (const fate of fates) if (fate.type === 'item' && known.isListed(fate.item.id)) doubtful.add(fate.item.id);
    const changes: Change[] = [
      ...items.map((item): Change => ({ type: 'item', item })),
      ...fates,
      ...[...doubtful].map((folderId): Change => ({ type: 'relist', folderId })),
    ];
    return { changes, cursor };
  }

  async wait(cursor: string, call?: Call): Promise<boolean> {
    const { clock } = this.api;
    if (this.restUntil > clock.now()) await clock.sleep(this.restUntil - clock.now(), call?.signal);
    const poll = { ...call, longPoll: true, stallMs: POLL_STALL_MS };
    try {
      const news = await this.api.unrooted<files.ListFolderLongpollResult>(
        { host: POLL_HOST, route: 'files/list_folder/longpoll', argument: { cursor, timeout: POLL_SECONDS } },
        poll,
      );
      this.restUntil = clock.now() + (news.backoff ?? 0) * 1000;
      return news.changes;
    } catch (error) {
      // The caller hears of it from `changes`.
      if (isCloudError(error, 'cursorExpired')) return true;
      throw error;
    }
  }

  /** A deletion names no id, and the caller's tree may be ahead of the feed: the item at that path may be a newer one. */
  private async fateOf(id: string, folderId: string, call?: Call): Promise<Change> {
    try {
      const item = await unlessMissing(get(this.api, id, call));
      return item ? { type: 'item', item } : { type: 'gone', id };
    } catch (error) {
      // One item that cannot be asked for must not hold up the whole feed.
      if (isCloudError(error, 'unreachable') && !stopsAllWork(error)) return { type: 'relist', folderId };
      throw error;
    }
  }
}
