import type { Call, Scenario } from '../../spec/calls.ts';

/** What the threads may do, for as long as they like. */
export interface Workload {
  readonly threads: number;
  /** An idle thread may make any of these that the rules of use allow it. */
  readonly calls: readonly Call[];
  /** Thread 0 may make any number of these, alone, before the threads start and after they have ended. */
  readonly setup: readonly Call[];
  readonly after: readonly Call[];
  readonly cap?: ItemCap;
  /** Starts a call only when no other is running. */
  readonly isSequential?: boolean;
}

/** What an open machine is given in place of a scenario: the calls that may be made in each part. */
export function menusOf({ threads, calls, setup, after }: Workload): Scenario {
  return { setup, threads: Array(threads).fill(calls), after };
}

/** Holds back the calls that add, when the container may already hold `items`. */
export interface ItemCap {
  readonly items: number;
  readonly adders: readonly string[];
  /** How many adds start whatever the container holds, since one add may bring several items. Default: none. */
  readonly assured?: number;
  count(state: unknown): number;
}
