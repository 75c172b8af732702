import { stateLimitReason } from '../../support/budget.ts';
import { sum } from '../../support/combinations.ts';
import { isPass, isWhole, type Job, type JobResult, type Runner } from './job.ts';

/** Remembers jobs that passed, from one campaign to the next. */
export interface Memory {
  recall(job: Job): JobResult | undefined;
  remember(job: Job, result: JobResult): void;
}

export interface Progress {
  readonly jobs: number;
  readonly jobsDone: number;
  readonly scenarios: number;
  readonly states: number;
}

export interface JobSchedulerSettings {
  readonly timeout?: number;
  readonly maxStates?: number;
  readonly signal?: AbortSignal;
  readonly memory?: Memory;
  readonly onProgress?: (progress: Progress) => void;
}

/** The longest delay that `setTimeout` takes. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Hands jobs to a runner, within the user's budgets. */
export class JobScheduler {
  /** Why it was stopped early, if it was. */
  reason: string | undefined;
  /** How many scenarios an earlier campaign had finished. */
  resumed = 0;
  private resumedStates = 0;
  private readonly runner: Runner;
  private readonly settings: JobSchedulerSettings;
  private readonly progress = { jobs: 0, jobsDone: 0, scenarios: 0, states: 0 };
  private readonly open = new Set<{ list: number; index: number; controller: AbortController }>();
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly interrupt = (): void => this.stop('interrupted');

  constructor(runner: Runner, settings: JobSchedulerSettings, secondsSpent: number) {
    const { timeout, signal } = settings;
    this.runner = runner;
    this.settings = settings;
    signal?.addEventListener('abort', this.interrupt);
    if (signal?.aborted) this.interrupt();
    if (timeout === undefined) return;
    const expire = (): void => this.stop(`the time limit of ${timeout} s was reached`);
    if (timeout <= secondsSpent) expire();
    else this.timer = setTimeout(expire, Math.min(1000 * (timeout - secondsSpent), MAX_DELAY_MS));
  }

  /**
   * Runs each list of jobs up to the first that does not pass. What later jobs found meanwhile is dropped, so the
   * outcome does not depend on which finished first. A job that was stopped, or never started, has no result.
   */
  async run(lists: readonly (readonly Job[])[]): Promise<(JobResult | undefined)[][]> {
    const results = lists.map((jobs) => jobs.map((): JobResult | undefined => undefined));
    const ends = lists.map((jobs) => jobs.length);
    const started = lists.map(() => 0);
    const hasMore = (list: number): boolean => started[list] < ends[list];
    const errors: unknown[] = [];
    let untouched = 0;
    this.progress.jobs += sum(ends);

    // A lane keeps to one list, so that its worker can reuse what it has learned. It joins another lane's only at the end.
    const nextList = (): number =>
      untouched < lists.length ? untouched++ : lists.findIndex((_, list) => hasMore(list));
    const lane = async (): Promise<void> => {
      for (let list = nextList(); list >= 0; list = nextList()) {
        while (hasMore(list)) {
          if (this.reason !== undefined) return;
          const index = started[list]++;
          const result = await this.attempt(lists[list][index], list, index);
          if (result === undefined || index >= ends[list]) continue;
          results[list][index] = result;
          this.count(result);
          if (isPass(result)) continue;
          this.progress.jobs -= ends[list] - (index + 1);
          ends[list] = index + 1;
          for (const other of this.open) if (other.list === list && other.index > index) other.controller.abort();
        }
      }
    };
    const fail = (error: unknown): void => {
      errors.push(error);
      this.stop('a job failed');
    };
    await Promise.all(Array.from({ length: this.runner.concurrency }, () => lane().catch(fail)));
    if (errors.length > 0) throw errors[0];
    return results.map((list, index) => list.slice(0, ends[index]));
  }

  async close(): Promise<void> {
    clearTimeout(this.timer);
    this.settings.signal?.removeEventListener('abort', this.interrupt);
    await this.runner.close();
  }

  private async attempt(job: Job, list: number, index: number): Promise<JobResult | undefined> {
    const { memory } = this.settings;
    const recalled = memory?.recall(job);
    if (recalled && isWhole(job, recalled)) {
      this.resumed += recalled.tally.scenarios;
      this.resumedStates += recalled.tally.states;
      return recalled;
    }
    const entry = { list, index, controller: new AbortController() };
    const { signal } = entry.controller;
    const unwanted = new Promise<undefined>((resolve) => signal.addEventListener('abort', () => resolve(undefined)));
    this.open.add(entry);
    try {
      const result = await Promise.race([unwanted, this.runner.run(job, signal)]);
      if (signal.aborted) return undefined;
      if (!result || !isWhole(job, result)) throw new Error('a job ended without a result for all of its scenarios');
      if (isPass(result)) memory?.remember(job, result);
      return result;
    } finally {
      this.open.delete(entry);
    }
  }

  private count({ tally }: JobResult): void {
    const { maxStates = Infinity, onProgress } = this.settings;
    this.progress.jobsDone++;
    this.progress.scenarios += tally.scenarios;
    this.progress.states += tally.states;
    onProgress?.({ ...this.progress });
    if (this.progress.states - this.resumedStates > maxStates) this.stop(stateLimitReason(maxStates));
  }

  private stop(reason: string): void {
    this.reason ??= reason;
    for (const { controller } of this.open) controller.abort();
  }
}
