import type { Budget } from '../../support/budget.ts';
import type { SearchStats } from '../search-settings.ts';

export interface ProofSettings {
  readonly budget: Budget;
  readonly maxStates?: number;
  /** A lower limit for the interpreter, whose states take several times the time and memory of the kernel's. */
  readonly maxInterpreted?: number;
  /** Stop after this many states if something is growing. Default: go on. */
  readonly patience?: number;
  /** How many records a size or a number may set before it counts as growing. */
  readonly allowance: number;
  /** The operations that must not starve. */
  readonly waitFree: readonly string[];
  /** Throw `OrdersFound` if the program has memory orders, and make no proof. */
  readonly refusesOrders?: boolean;
  /** Default: all cores. With one job, the counts are the same on every machine. */
  readonly jobs?: number;
  /** How many states the interpreter searches before the kernel is tried, and the kernel before it starts helpers. */
  readonly kernelAfter?: number;
  readonly helpAfter?: number;
  readonly onProgress?: (stats: SearchStats) => void;
}
