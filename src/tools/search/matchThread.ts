import type { Worker } from 'node:worker_threads';
import { startThread } from '../../base/thread.ts';
import type { Pattern } from './expression.ts';
import type { MatchReply, MatchRequest } from './textMatches.worker.ts';

const MB = 1024 * 1024;
const MATCH_TIMEOUT_MS = 2000;
const EXTRA_MS_PER_MB = 250;

/** Matches files one after another in a worker, and replaces the worker when one file takes too long. */
export class MatchThread {
  private readonly pattern: Pattern;
  private readonly matchTimeoutMs: number;
  private readonly jobs: { request: MatchRequest; reply: PromiseWithResolvers<MatchReply> }[] = [];
  private worker: Worker | undefined;
  private isReady = false;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(pattern: Pattern, matchTimeoutMs = MATCH_TIMEOUT_MS) {
    this.pattern = pattern;
    this.matchTimeoutMs = matchTimeoutMs;
    this.start();
  }

  match(request: MatchRequest): Promise<MatchReply> {
    const reply = Promise.withResolvers<MatchReply>();
    if (!this.worker) return Promise.reject(new Error('The search has ended.'));
    this.worker.postMessage(request);
    if (this.jobs.push({ request, reply }) === 1) this.watch();
    return reply.promise;
  }

  close(reason: unknown = new Error('The search has ended.')): void {
    this.stop();
    for (const { reply } of this.jobs.splice(0)) reply.reject(reason);
  }

  private start(): void {
    const worker = startThread(import.meta.dirname, 'textMatches', this.pattern);
    this.worker = worker;
    worker.on('error', (error) => this.worker === worker && this.close(error));
    worker.on('message', (message: MatchReply | 'ready') => {
      if (this.worker !== worker) return;
      if (message === 'ready') this.isReady = true;
      else this.jobs.shift()?.reply.resolve(message);
      this.watch();
    });
    for (const { request } of this.jobs) worker.postMessage(request);
  }

  private stop(): void {
    clearTimeout(this.watchdog);
    void this.worker?.terminate();
    this.worker = undefined;
    this.isReady = false;
  }

  private watch(): void {
    clearTimeout(this.watchdog);
    const [job] = this.jobs;
    if (!job || !this.isReady) return;
    const giveUp = (): void => {
      if (this.jobs[0] !== job) return;
      this.jobs.shift();
      this.stop();
      this.start();
      job.reply.resolve({ matches: [], problem: 'tooSlow' });
    };
    const { content } = job.request;
    const ms = this.matchTimeoutMs + (('text' in content ? content.text : content).length / MB) * EXTRA_MS_PER_MB;
    // The timer also fires if this thread was blocked. The worker's reply is then already waiting, and is handled
    // before `giveUp`.
    this.watchdog = setTimeout(() => setImmediate(giveUp), ms);
  }
}
