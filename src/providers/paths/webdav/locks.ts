/**
 * Short WebDAV locks around our own changes. `If-Match` alone does not stop a lost update: Apache checks it before the
 * body arrives and replaces the file after, and rclone does not check it at all. Both refuse other writers while a
 * file is locked. A lock is held for one change, never while a file is merely open.
 */
import { CloudError, isCloudError } from '../../errors.ts';
import type { HttpRequest } from '../../http/request.ts';
import type { Path, ServerCall, ServerEntry } from '../server.ts';
import { textAt, tryParseXml } from '../xml.ts';
import type { Catalog } from './catalog.ts';
import { type Client, XML_BODY } from './client.ts';

/** How long a file stays locked if this process dies. */
const USUAL_SECONDS = 30;
const MOST_SECONDS = 3600;
const UNLOCK_STALL_MS = 5000;
/** Another CloudFS holds a lock for a moment only, so it is worth a short wait. */
const PAUSES_MS = [20, 50, 100, 200, 400];
const NEVER_LOCKS = [400, 405, 412, 415, 422, 501];
/** These may concern one file or one moment, or mean that the server's locks are not set up. */
const CANNOT_LOCK_NOW = [403, 500];
const LOCK_REQUEST =
  '<?xml version="1.0" encoding="utf-8"?><lockinfo xmlns="DAV:">' +
  '<lockscope><exclusive/></lockscope><locktype><write/></locktype><owner>CloudFS</owner></lockinfo>';

export interface Lock {
  readonly url: string;
  readonly token: string;
  /** There was nothing at the path, and the server made an empty file in order to lock it. */
  readonly madeFile: boolean;
  /** Aborts shortly before the lock may lapse. An upload must end then, since Apache would still let it finish. */
  readonly lapsing: AbortSignal;
}

type Grant = Omit<Lock, 'lapsing'>;

/** The header that lets a request through a lock. It names the URL, or Apache would test the parent folder too. */
export function through({ url, token }: Lock): Record<string, string> {
  return { if: `<${url}> (<${token}>)` };
}

export class Locks {
  private readonly client: Client;
  private readonly catalog: Catalog;
  /** Once locks have worked, no change goes without one: CloudFS may since have come to rely on them. */
  private support: 'unknown' | 'real' | 'none' = 'unknown';
  /** By URL, the locks whose release did not reach the server. They would hold up our own next try. */
  private readonly unreleased = new Map<string, Grant>();
  /** Grows when renewals fail, so that a long upload gets through in the end on a line or server that allows none. */
  private seconds = USUAL_SECONDS;

  constructor(client: Client, catalog: Catalog) {
    this.client = client;
    this.catalog = catalog;
  }

  /** Runs `work` under a lock, or with undefined where the server has no real locks. */
  async holding<T>(
    path: Path,
    kind: ServerEntry['kind'],
    call: ServerCall,
    work: (lock: Lock | undefined) => Promise<T>,
  ): Promise<T> {
    const { seconds } = this;
    const request = {
      signal: call.signal,
      priority: call.priority,
      method: 'LOCK',
      url: this.client.url(path, kind),
      headers: { ...XML_BODY, timeout: `Second-${seconds}`, depth: kind === 'folder' ? 'infinity' : '0' },
      body: LOCK_REQUEST,
    };
    const grant = this.support === 'none' ? undefined : await this.acquire(path, request);
    if (!grant) return work(undefined);
    const { lapsing, stop } = this.keepRenewing(grant, seconds);
    try {
      if (this.support === 'unknown') await this.testExclusion(request);
      return await work(this.support === 'real' ? { ...grant, lapsing } : undefined);
    } finally {
      stop();
      await this.release(grant);
    }
  }

  private async acquire(path: Path, request: HttpRequest): Promise<Grant | undefined> {
    const leftOver = this.unreleased.get(request.url);
    if (leftOver) await this.release(leftOver);
    for (let tries = 0; ; tries++) {
      try {
        return await this.ask(request);
      } catch (error) {
        if (!isCloudError(error, 'locked')) throw error;
        const pause = PAUSES_MS[tries];
        if (pause === undefined) throw await this.withOwner(error, path, request);
        await this.client.clock.sleep(pause, request.signal);
      }
    }
  }

  private async ask(request: HttpRequest): Promise<Grant | undefined> {
    const mayDoWithout = this.support !== 'real';
    const accept = mayDoWithout ? [...NEVER_LOCKS, ...CANNOT_LOCK_NOW] : [];
    const { status, headers, text } = await this.client.send({ ...request, accept });
    // A folder cannot be locked while something in it is.
    if (status === 207) throw new CloudError('locked', `Something in this folder is locked on ${this.client.name}.`);
    const named =
      headers.get('lock-token') ?? textAt(tryParseXml(text), 'lockdiscovery', 'activelock', 'locktoken', 'href');
    const token = status < 300 ? /^\s*<?([!-;=?-~]+)>?\s*$/.exec(named ?? '')?.[1] : undefined;
    if (token !== undefined) return { url: request.url, token, madeFile: status === 201 };
    if (this.support === 'real') {
      throw new CloudError('unreachable', `${this.client.name} granted no lock. Try again later.`, { scope: 'item' });
    }
    if (!CANNOT_LOCK_NOW.includes(status)) this.support = 'none';
    return undefined;
  }

  /** Some servers grant every lock, to please programs that insist on one. A real lock makes a second one fail. */
  private async testExclusion(request: HttpRequest): Promise<void> {
    try {
      const second = await this.ask(request);
      this.support = second ? 'none' : 'real';
      if (second) await this.release(second);
    } catch (error) {
      if (!isCloudError(error, 'locked')) throw error;
      this.support = 'real';
    }
  }

  private keepRenewing({ url, token }: Grant, seconds: number): { lapsing: AbortSignal; stop(): void } {
    const { clock, name } = this.client;
    const [lapse, stopping] = [new AbortController(), new AbortController()];
    const giveUp = (): void => {
      this.seconds = Math.min(4 * seconds, MOST_SECONDS);
      const message = `${name} did not renew the lock that protects this upload. It will be sent again.`;
      lapse.abort(new CloudError('unreachable', message, { scope: 'item' }));
    };
    const [renewalMs, safeMs] = [(seconds * 1000) / 3, (seconds * 1000 * 5) / 6];
    const renew = async (): Promise<void> => {
      cancelRenewal = clock.after(renewalMs, () => void renew());
      const sentAt = clock.now();
      const headers = { if: `(<${token}>)`, timeout: `Second-${seconds}` };
      // rclone answers 423 while our own upload uses the lock, and lets no lock lapse that is in use.
      const request = { method: 'LOCK', url, headers, accept: [423], signal: stopping.signal };
      const reply = await this.client.send(request).catch(() => undefined);
      if (!reply || stopping.signal.aborted) return;
      cancelLapse();
      cancelLapse = clock.after(sentAt + safeMs - clock.now(), giveUp);
    };
    let cancelRenewal = clock.after(renewalMs, () => void renew());
    let cancelLapse = clock.after(safeMs, giveUp);
    const stop = (): void => {
      stopping.abort();
      cancelRenewal();
      cancelLapse();
    };
    return { lapsing: lapse.signal, stop };
  }

  /** Never throws: the change has its outcome by now, and a lock lapses by itself. */
  private async release(lock: Grant): Promise<void> {
    const { url, token } = lock;
    this.unreleased.delete(url);
    try {
      const headers = { 'lock-token': `<${token}>` };
      await this.client.send({ method: 'UNLOCK', url, headers, stallMs: UNLOCK_STALL_MS });
    } catch (error) {
      if (isCloudError(error, 'unreachable', 'throttled', 'signedOut', 'locked')) this.unreleased.set(url, lock);
    }
  }

  private async withOwner(error: CloudError, path: Path, call: ServerCall): Promise<CloudError> {
    const owner = await this.catalog.lockOwner(path, call).catch(() => undefined);
    if (owner === undefined) return error;
    return new CloudError('locked', `"${path.at(-1)}" is locked on ${this.client.name} by ${owner}.`);
  }
}
