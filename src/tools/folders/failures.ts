import { isCloudError, messageOf, stopsAllWork, type CloudError, type CloudErrorKind } from '../../providers/errors.ts';
import type { Job } from './job.ts';
import type { Side } from './place.ts';

/**
 * Each of these failures has already been retried by the provider, so this many in a row suggest that the service is
 * down.
 */
const MOST_OUTAGES_IN_A_ROW = 10;

export interface Failure {
  readonly path: string;
  readonly kind: CloudErrorKind | 'unexpected';
  readonly message: string;
}

/** Lets a job go on past any number of bad files, but not past a fault that would strike every file. */
export class Failures {
  readonly all: Failure[] = [];
  /** Set when a failure would affect every remaining file. Nothing is attempted after that. */
  stoppedBy: CloudError | undefined;
  readonly #job: Job;
  readonly #sides: readonly Side[];
  /** Failures of the line or the account since the last success. */
  #outages = 0;
  /** Server errors since the last success that were put down to one file. */
  #serverErrors = 0;

  constructor(job: Job, sides: readonly Side[]) {
    this.#job = job;
    this.#sides = sides;
  }

  /** Rejects only when the job is cancelled. */
  async attempt(path: string, work: () => Promise<void>): Promise<void> {
    this.#job.signal.throwIfAborted();
    if (this.stoppedBy) return;
    try {
      await work();
      this.#outages = 0;
      this.#serverErrors = 0;
    } catch (error) {
      this.#job.signal.throwIfAborted();
      this.all.push({ path, kind: isCloudError(error) ? error.kind : 'unexpected', message: messageOf(error) });
      if (isCloudError(error) && (await this.#affectsEveryFile(error))) this.stoppedBy ??= error;
    }
  }

  /** How a run that can be cancelled ended. */
  async outcomeOf(run: () => Promise<void>): Promise<Outcome> {
    try {
      await run();
    } catch (error) {
      if (this.#job.signal.aborted) return 'cancelled';
      throw error;
    }
    return this.all.length > 0 ? 'failed' : 'done';
  }

  async #affectsEveryFile(error: CloudError): Promise<boolean> {
    const { kind } = error;
    if (kind === 'full') return true;
    if (stopsAllWork(error)) return kind === 'signedOut' || ++this.#outages >= MOST_OUTAGES_IN_A_ROW;
    if (kind !== 'unreachable' || ++this.#serverErrors < MOST_OUTAGES_IN_A_ROW) return false;
    // A service that is down fails each file too. A request that names no file tells the two apart.
    this.#serverErrors = 0;
    const answers = await Promise.allSettled(this.#sides.map(async ({ cloud }) => cloud?.storage.account()));
    const errors = answers.flatMap((answer): unknown[] => (answer.status === 'rejected' ? [answer.reason] : []));
    return errors.some((failure) => stopsAllWork(failure) || isCloudError(failure, 'unreachable'));
  }
}

export type Outcome = 'done' | 'failed' | 'cancelled';
