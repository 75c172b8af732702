// What the schemes that guard single nodes have in common.

import { type Address, fence, type Lab, load, NULL, pointerOf, type Steps, store } from 'linlab';
import { type GarbagePromise, garbagePromise } from './garbage-promise.ts';
import { type MemoryOrders, memoryOrders } from './memory-orders.ts';
import { privateList } from './private-list.ts';
import { plainLinks, type Reclaimer } from './reclaimer.ts';

/** The words in which threads announce the nodes that they use. */
export interface Guards extends Pick<Reclaimer, 'guard' | 'hold'> {
  /** How many words a thread has, if that is fixed. */
  readonly width?: number;
  /** Drops the thread's guards, except the held ones. */
  drop(): Steps;
  /**
   * A thread's words, in the order in which a scan must read them. The held ones come after those that they are
   * copied from, so a scan that misses the original meets the copy.
   */
  wordsOf(owner: number): Steps<Address[]>;
}

/** How many guards a thread has for `guard`, and how many for `hold`. */
export interface GuardCounts {
  readonly slots: number;
  readonly holds: number;
}

/** A thread's slots, then its held guards, then `spares` for the scheme's own use. */
export function fixedGuards(
  lab: Lab,
  { slots, holds }: GuardCounts,
  spares = 0,
): Guards & { word(slot: number): Address } {
  if (!Number.isInteger(slots) || slots < 1)
    throw new RangeError(`a thread needs 1 or more hazard slots, not ${slots}`);
  if (!Number.isInteger(holds) || holds < 1) throw new RangeError(`holds must be 1 or more, not ${holds}`);
  const { thread } = lab;
  const { release, needsFences } = memoryOrders(lab);
  const width = slots + holds + spares;
  const hazard = lab.perThread('hazard', 'guard', width);
  return {
    width,
    word: (slot) => hazard(thread, slot),
    *guard(slot, node) {
      if (slot >= slots) throw new RangeError(`out of hazard slots: slot ${slot} is wanted, but a thread has ${slots}`);
      // The release is for the node that the slot guarded before.
      yield store(hazard(thread, slot), node, release);
      if (needsFences) yield fence('seq_cst');
    },
    *hold(node, index = 0) {
      yield store(hazard(thread, slots + checkHold(index, holds)), node, release);
    },
    *drop() {
      for (let slot = 0; slot < slots; slot++) yield store(hazard(thread, slot), NULL, release);
    },
    *wordsOf(owner) {
      return Array.from({ length: width }, (_, slot) => hazard(owner, slot));
    },
  };
}

export function checkHold(index: number, holds: number): number {
  if (index >= 0 && index < holds) return index;
  throw new RangeError(`out of held guards: number ${index} is wanted, but a thread has ${holds}`);
}

/** Load, publish, load again. Only the second load shows that the guard came before the node's removal. */
export function protecting(lab: Lab, guard: Reclaimer['guard']): Reclaimer['protect'] {
  const { acquire } = memoryOrders(lab);
  return function* protect(slot, link) {
    // A null link is not loaded again, and it too is news: of the removals that emptied it.
    let word = yield load(link, acquire);
    while (pointerOf(word) !== NULL) {
      const node = pointerOf(word);
      yield* guard(slot, node);
      word = yield load(link, acquire);
      if (pointerOf(word) === node) break;
    }
    return word;
  };
}

/** Those of `nodes` that some thread guards. It reads one word a step, while the other threads go on. */
export function* guardedAmong(
  nodes: Address[],
  guards: Guards,
  threads: number,
  { acquire, needsFences }: MemoryOrders,
): Steps<Address[]> {
  const isGuarded = nodes.map(() => false);
  // With the fence after a guard: either the scan sees the guard, or its owner sees that the node is unlinked.
  if (needsFences) yield fence('seq_cst');
  for (let owner = 0; owner < threads; owner++) {
    for (const word of yield* guards.wordsOf(owner)) {
      const index = nodes.indexOf(yield load(word, acquire));
      if (index >= 0) isGuarded[index] = true;
    }
  }
  return nodes.filter((_, index) => isGuarded[index]);
}

export interface ScanPolicy {
  /** How many retired nodes make a scan due. */
  readonly threshold: number;
  /** Whether a scan that is due may run in the next `retire`. Only that bounds the garbage of a call that keeps helping. */
  readonly boundsGarbage: boolean;
}

/**
 * A scheme that retires to a private list and scans it at a threshold. `scan` frees what it can and gives the rest.
 * It runs as the section closes if it can wait so long, since the thread's own guards then no longer keep anything.
 */
export function scanning(
  lab: Lab,
  guards: Guards,
  { threshold, boundsGarbage }: ScanPolicy,
  scan: (nodes: Address[]) => Steps<Address[]>,
): Reclaimer & { readonly garbage: GarbagePromise } {
  if (!Number.isInteger(threshold) || threshold < 1)
    throw new RangeError(`scanThreshold must be 1 or more, not ${threshold}`);
  const retired = privateList(lab, 'retired', threshold + 3);
  const kept = privateList(lab, 'kept', 2 * lab.threads);

  function* reclaim(): Steps {
    const nodes = [...(yield* kept.drain()), ...(yield* retired.drain())];
    for (const node of yield* scan(nodes)) yield* kept.push(node);
  }

  return {
    ...plainLinks(lab),
    followsRemovedLinks: false,
    guard: guards.guard,
    hold: guards.hold,
    protect: protecting(lab, guards.guard),
    *retire(node) {
      const length = yield* retired.length();
      if (!boundsGarbage || length < threshold) return yield* retired.push(node, length);
      yield* reclaim();
      yield* retired.push(node, 0);
    },
    *enter() {},
    *leave() {
      yield* guards.drop();
      if ((yield* retired.length()) >= threshold) yield* reclaim();
    },
    *destroy() {
      yield* retired.destroy();
      yield* kept.destroy();
    },
    garbage: garbagePromise({
      *retired() {
        return (yield* retired.all()).concat(yield* kept.all());
      },
      // A thread has less than a scan's worth, and what its last scan found guarded.
      atMost: guards.width && lab.threads * (threshold - 1 + lab.threads * guards.width),
      collect: reclaim,
    }),
  };
}
