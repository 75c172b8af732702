import type { Compare } from '../structures/structure.ts';

/** What the options make of a set or a map. Its calls and its specification both follow this. */
export interface Features {
  readonly isMap: boolean;
  readonly isCounted: boolean;
  readonly isAppendOnly: boolean;
  readonly hasLockedCallbacks: boolean;
  readonly hasIterator: boolean;
  /** How many guarded pointers and iterators a thread may hold across calls. */
  readonly handles: number;
  /** Whether a handle is an RCU read section. */
  readonly isRcu: boolean;
  readonly compare: Compare;
}

/** The calls that may wait out a grace period. Inside a read section that wait would never end. */
export const REMOVALS = ['erase', 'eraseWith', 'extract', 'extractMin', 'extractMax', 'getThenErase', 'clear'];
