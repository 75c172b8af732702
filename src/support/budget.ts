import { setImmediate } from 'node:timers/promises';
import { LimitError } from './errors.ts';
import { memoryShortage } from './heap-room.ts';
import { usableMemory } from './resources.ts';
import type { Rules } from './settings.ts';
import { grouped } from './text.ts';

const MEGABYTE = 2 ** 20;
const PAUSE_EVERY_MS = 25;
/** A late phase gets this long even when the time is up, so that a small finding is still shown whole. */
export const GRACE_SECONDS = 1;

export interface BudgetSettings {
  /** In seconds. */
  readonly timeout?: number;
  /** In megabytes, for the whole process. Default: most of what the machine can spare. */
  readonly maxMemory?: number;
  readonly signal?: AbortSignal;
}

export const BUDGET_RULES: Rules<BudgetSettings> = { timeout: 'number', maxMemory: 'number', signal: 'signal' };

export function stateLimitReason(maxStates: number): string {
  return `the limit of ${grouped(maxStates)} states was reached`;
}

/** The time and memory that one command may use, over however many searches. */
export class Budget {
  readonly maxBytes: number;
  private readonly settings: BudgetSettings;
  private readonly started = performance.now();
  private paused = this.started;

  constructor(settings: BudgetSettings = {}) {
    this.settings = settings;
    this.maxBytes = settings.maxMemory === undefined ? 0.85 * usableMemory() : settings.maxMemory * MEGABYTE;
  }

  /** What is left for the table of visited states, after a margin for all else. */
  get tableBytes(): number {
    return Math.max(0, this.maxBytes - process.memoryUsage.rss() - 16 * MEGABYTE);
  }

  get secondsLeft(): number {
    return (this.settings.timeout ?? Infinity) - this.seconds;
  }

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  /** For work that can leave things out when the time is up, and need not fail. */
  get isLate(): boolean {
    return this.secondsLeft <= 0;
  }

  /** Whether `pause` is due. Asking is cheap. */
  get isDue(): boolean {
    return performance.now() - this.paused >= PAUSE_EVERY_MS;
  }

  /** Lets signals and timers in, then throws a `LimitError` if the work must stop. */
  async pause(): Promise<void> {
    await setImmediate();
    this.paused = performance.now();
    this.check();
  }

  check(): void {
    const { timeout, signal } = this.settings;
    if (signal?.aborted) throw new LimitError('interrupted');
    if (timeout !== undefined && this.seconds >= timeout)
      throw new LimitError(`the time limit of ${timeout} s was reached`);
    if (process.memoryUsage.rss() > this.maxBytes) {
      throw new LimitError(`memory ran short: the limit is ${Math.round(this.maxBytes / MEGABYTE)} MB`);
    }
    const shortage = memoryShortage();
    if (shortage) throw new LimitError(shortage);
  }
}
