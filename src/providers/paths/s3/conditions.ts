import { CloudError, isCloudError } from '../../errors.ts';
import { serverError } from '../errors.ts';
import type { Condition, ServerCall } from '../server.ts';
import type { S3Object } from './addresses.ts';
import type { Api } from './api.ts';
import { isRefusal, isUnsupported } from './errors.ts';
import type { HeaderValues } from './signing.ts';

type Send<T> = (conditionHeaders: HeaderValues) => Promise<T>;

/** Puts conditions on requests, in the spelling that the server takes. */
export class Conditions {
  private readonly api: Api;
  /** By kind of request. The standard quotes an ETag, and R2 insists on that; Ceph 16 matches only a bare one. */
  private readonly spellings = new Map<string, 'quoted' | 'bare'>();
  /** The kinds of request whose condition the server rejects as such. */
  private readonly unsupported = new Set<string>();

  constructor(api: Api) {
    this.api = api;
  }

  /** Throws `unsupported` if the server rejects the condition as such. */
  async require<T>(object: S3Object, condition: Condition | undefined, call: ServerCall, send: Send<T>): Promise<T> {
    try {
      return await this.send('write', object, condition, call, send);
    } catch (error) {
      throw condition && isUnsupported(error) ? serverError('unsupported', error.message) : error;
    }
  }

  /** For a kind of request that the caller has guarded by a comparison, and that goes without a rejected condition. */
  async offer<T>(
    kind: 'complete' | 'copy' | 'delete',
    object: S3Object,
    condition: Condition | undefined,
    call: ServerCall,
    send: Send<T>,
  ): Promise<T> {
    if (!condition || this.unsupported.has(kind)) return send({});
    try {
      return await this.send(kind, object, condition, call, send);
    } catch (error) {
      // Swift refuses every deletion that has a condition, whether or not it holds.
      const hasNeverWorked = kind === 'delete' && !this.spellings.has(kind) && this.api.dialect.tagsAreEtags;
      const isWronglyRefused =
        hasNeverWorked && isCloudError(error, 'conflict') && (await this.holds(object, condition, call));
      if (!isWronglyRefused && !isUnsupported(error)) throw error;
      const result = await send({});
      this.unsupported.add(kind);
      return result;
    }
  }

  private async send<T>(
    kind: string,
    object: S3Object,
    condition: Condition | undefined,
    call: ServerCall,
    send: Send<T>,
  ): Promise<T> {
    const { dialect } = this.api;
    if (!condition) return send({});
    if (condition === 'absent' || !dialect.tagsAreEtags) return send(dialect.conditionHeaders(condition));
    const spelt = async (spelling: 'quoted' | 'bare'): Promise<T> => {
      const result = await send(
        spelling === 'bare' ? { 'if-match': condition.tag } : dialect.conditionHeaders(condition),
      );
      this.spellings.set(kind, spelling);
      return result;
    };
    const known = this.spellings.get(kind);
    try {
      return await spelt(known ?? 'quoted');
    } catch (error) {
      // Amazon answers a condition on a deleted object with 404.
      if (isRefusal(error, 'NoSuchKey') && kind !== 'delete') throw new CloudError('conflict', error.message);
      if (known || !isRefusal(error) || error.status !== 412) throw error;
      if (!(await this.holds(object, condition, call))) throw error;
      return spelt('bare');
    }
  }

  private async holds(object: S3Object, condition: Condition, call: ServerCall): Promise<boolean> {
    const current = await this.api.head(object, call);
    return condition === 'absent'
      ? !current
      : current !== undefined && this.api.dialect.tagOfReply(current) === condition.tag;
  }
}
