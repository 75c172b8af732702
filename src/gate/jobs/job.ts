import { createHash } from 'node:crypto';
import type { Options } from '../../container/options.ts';
import type { Scope } from '../../explore/proof-plan.ts';
import type { MemoryModel, Weakening } from '../../loader/generators/written-orders.ts';
import type { ViolationKind, Witness } from '../../machine/violation.ts';
import { CAVEAT_NAMES, type Caveat } from '../../machine/weak/caveats.ts';
import type { ScenarioText } from '../../spec/calls.ts';
import { sum } from '../../support/combinations.ts';
import type { Reach } from '../coverage.ts';
import type { OrderUse } from '../mutation/order-mutants.ts';
import type { Family } from '../scenarios/enumeration.ts';
import type { Draw } from '../scenarios/profiles.ts';

/** A piece of a campaign. It is plain JSON and holds no code: whoever runs it loads their own copy of the container. */
export interface Job {
  /** A built-in name, `bugs/NAME`, or a module's path from the working directory. */
  readonly container: string;
  /** Of the container's source and of linlab's version. */
  readonly digest: string;
  readonly options: Options;
  /** Runs this one of the container's mutants in its place. */
  readonly mutant?: number;
  /** Or runs it with this order changed. */
  readonly weakening?: Weakening;
  readonly memory?: MemoryModel;
  /** Names the plan that the job is part of. What a worker has learned is kept only within one. */
  readonly plan: string;
  readonly work: Share | Given | Proofs;
  /** What has been proved for any number of calls. A share skips the scenarios that these cover. */
  readonly proved?: readonly Scope[];
  readonly waitTimeouts?: number;
  /** The user's budgets. Reaching one is inconclusive. */
  readonly maxStates?: number;
  readonly maxMemory?: number;
}

/** One of `parts` even shares of a stage's `size` scenarios. It runs for as long as its `states` last. */
export interface Share {
  readonly kind: 'share';
  readonly source: Family | Draw;
  readonly seed: number;
  readonly size: number;
  readonly part: number;
  readonly parts: number;
  readonly states: number;
  readonly statesEach: number;
  readonly runs: number;
}

/** One scenario from a file, searched to the end. */
export interface Given {
  readonly kind: 'given';
  readonly scenario: Required<ScenarioText>;
  /** If several kinds of violation are there, this is the one to report. */
  readonly expect?: ViolationKind;
  /** A schedule that once failed, to try first. */
  readonly witness?: Witness;
}

/** Proofs for any number of calls on one number of threads. Each is given up after its `states`. */
export interface Proofs {
  readonly kind: 'proofs';
  readonly threads: number;
  readonly scopes: readonly (Scope & { readonly states: number; readonly statesInKernel?: number })[];
}

export interface ProofOutcome {
  readonly isProved: boolean;
  readonly states: number;
}

export interface Tally {
  /** How many of the stage's numbers were dealt with, those left out for symmetry or by the rules of use included. */
  readonly visited: number;
  readonly refused: number;
  /** How many scenarios ran and passed. */
  readonly scenarios: number;
  /** Those of them that a proof covered, so that they needed no search. */
  readonly covered?: number;
  /** Those of them that were too large to search, and were run by PCT. */
  readonly sampled: number;
  /** Those of them whose closing calls the rules of use cut short. */
  readonly unobserved: number;
  readonly states: number;
  /** The operations that the threads of those scenarios called. The first release's results do not say. */
  readonly called?: readonly string[];
  /** The bound on early time-outs, if it kept any search from an interleaving. */
  readonly waitTimeouts?: number;
  /** Set if any search was under weak memory. */
  readonly caveats?: readonly Caveat[];
}

type Count = Exclude<keyof Tally, 'caveats' | 'waitTimeouts' | 'covered' | 'called'>;

export interface JobResult {
  readonly tally: Tally;
  readonly failure?: { readonly scenario: Required<ScenarioText>; readonly witness: Witness };
  /** Why the job ended with no verdict. */
  readonly reason?: string;
  /** For proofs: an outcome for each scope, and whether they may stand in for scenarios. */
  readonly proofs?: readonly ProofOutcome[];
  readonly mayCover?: boolean;
  readonly reach: Reach;
  readonly usesThreadNumber: boolean;
  /** A `Reclaiming`: whether any block was seen to be reclaimed. */
  readonly reclaiming?: number;
  /** Set if the container writes any memory order. */
  readonly orders?: readonly OrderUse[];
}

/** Where jobs run. `run` never resolves without a result, and `close` may come while runs are open. */
export interface Runner {
  /** How many jobs to keep open at once. */
  readonly concurrency: number;
  /** `signal` says that the result is no longer wanted. */
  run(job: Job, signal: AbortSignal): Promise<JobResult>;
  close(): Promise<void>;
}

export const NO_TALLY: Tally = { visited: 0, refused: 0, scenarios: 0, sampled: 0, unobserved: 0, states: 0 };

export function totalOf(tallies: readonly Tally[]): Tally {
  const total = { ...NO_TALLY };
  for (const tally of tallies) for (const name of Object.keys(total) as Count[]) total[name] += tally[name];
  const covered = sum(tallies.map((tally) => tally.covered ?? 0));
  if (covered > 0) total.covered = covered;
  const ran = tallies.filter(({ scenarios }) => scenarios > 0);
  if (ran.length > 0 && ran.every(({ called }) => called))
    total.called = [...new Set(ran.flatMap(({ called = [] }) => called))].sort();
  if (tallies.some(({ caveats }) => caveats))
    total.caveats = CAVEAT_NAMES.filter((name) => tallies.some(({ caveats }) => caveats?.includes(name)));
  const bounded = tallies.find((tally) => tally.waitTimeouts !== undefined);
  return bounded ? { ...total, waitTimeouts: bounded.waitTimeouts } : total;
}

/** How many of its stage's numbers a share has, and the turn at which they start. */
export function extentOf({ size, part, parts }: Share): { first: number; count: number } {
  return {
    first: part * Math.floor(size / parts) + Math.min(part, size % parts),
    count: Math.ceil((size - part) / parts),
  };
}

/** Starting a search costs about as much as this many states. */
const STATES_TO_START = 100;

/** A state of weak memory takes far longer, so a stage gets this fraction of its states. A small stage keeps them all. */
const WEAK_FRACTION = 1 / 8;
const SMALL_STAGE = 200_000;

export function isSpent({ states: all, parts }: Share, tally: Tally): boolean {
  const states = tally.caveats ? Math.max(all * WEAK_FRACTION, Math.min(all, SMALL_STAGE / parts)) : all;
  return tally.states + STATES_TO_START * (tally.scenarios - (tally.covered ?? 0)) >= states;
}

/** Whether a result accounts for the whole job. One that was cut short for no stated reason must not count as a pass. */
export function isWhole({ work }: Job, result: JobResult): boolean {
  const { tally } = result;
  if (!isPass(result)) return true;
  if (work.kind === 'proofs') return result.proofs?.length === work.scopes.length;
  if (work.kind === 'given') return tally.visited === 1 && tally.scenarios === 1;
  const { count } = extentOf(work);
  return tally.visited === count || (tally.visited < count && isSpent(work, tally));
}

export function isPass({ failure, reason }: JobResult): boolean {
  return failure === undefined && reason === undefined;
}

export function digestOf(data: unknown): string {
  return createHash('sha256').update(JSON.stringify(data)).digest('hex').slice(0, 32);
}

/** The same for the same job, whenever and wherever it is made. */
export function jobKey(job: Job): string {
  return digestOf(job);
}
