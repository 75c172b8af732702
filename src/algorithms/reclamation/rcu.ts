// Desnoyers, McKenney, Stern, Dagenais and Walpole, "User-level implementations of read-copy update", 2012: the
// general-purpose flavour, and the one that uses signals.

import {
  type Address,
  fence,
  fetchXor,
  free,
  heavyFence,
  type Lab,
  lightFence,
  load,
  notify,
  type Steps,
  store,
  wait,
} from 'linlab';
import { lock, unlock } from '../locks.ts';
import { garbagePromise } from './garbage-promise.ts';
import { memoryOrders } from './memory-orders.ts';
import { privateList } from './private-list.ts';
import type { Reclaimer } from './reclaimer.ts';
import { garbageCollected } from './unreclaimed.ts';

// A reader's word holds the phase in which its outermost section began, and above that how deeply it is nested.
const PHASE = 1;
const NESTING = 2;

type Synchronize = () => Steps;

/** Under `signal` a reader has only light fences, and a grace period makes up for that with a heavy one. */
export type Flavour = 'general' | 'signal';

/** Sections and grace periods. `dispose` gets each retired node once the thread is outside every section. */
export function readCopyUpdate(
  lab: Lab,
  flavour: Flavour,
  dispose: (node: Address, synchronize: Synchronize) => Steps,
): Reclaimer & { synchronize: Synchronize } {
  const { thread, threads } = lab;
  const { relaxed, acquire, release, needsFences } = memoryOrders(lab);
  const phase = lab.word('phase');
  const graceLock = lab.word('graceLock', 'lock');
  const reader = lab.perThread('reader');
  const unlinked = privateList(lab, 'unlinked', 4);

  function* flipAndWait(): Steps {
    const old = yield fetchXor(phase, PHASE, relaxed);
    for (let other = 0; other < threads; other++) {
      for (;;) {
        const word = yield load(reader(other), acquire);
        if (word < NESTING || (word & PHASE) !== old) break;
        yield wait(reader(other), word, Infinity, relaxed);
      }
    }
  }

  function* synchronize(): Steps {
    yield* lock(graceLock, acquire);
    // With a reader's fence: either this sees the reader's word, or the reader sees the unlink and the lock.
    if (flavour === 'signal') yield heavyFence();
    else if (needsFences) yield fence('seq_cst');
    // A reader may store a phase that it loaded long ago, and so pass for a new one. It cannot in both phases.
    for (let flips = 0; flips < 2; flips++) yield* flipAndWait();
    yield* unlock(graceLock, release);
  }

  return {
    ...garbageCollected(lab),
    synchronize,
    retire: unlinked.push,
    garbage: garbagePromise({ retired: unlinked.all, atMost: 0 }),
    *isInSection() {
      return (yield load(reader(thread), relaxed)) >= NESTING;
    },
    *enter() {
      const word = yield load(reader(thread), relaxed);
      // A grace period may see this store in place of the one that ended the last section, so it too is a release.
      yield store(reader(thread), NESTING + (word < NESTING ? yield load(phase, relaxed) : word), release);
      if (word >= NESTING) return;
      if (flavour === 'signal') yield lightFence();
      else if (needsFences) yield fence('seq_cst');
    },
    *leave() {
      const word = (yield load(reader(thread), relaxed)) - NESTING;
      yield store(reader(thread), word < NESTING ? 0 : word, release);
      if (word >= NESTING) return;
      if (flavour === 'signal') yield lightFence();
      else if (needsFences) yield fence('seq_cst');
      // Only the holder of the lock can be waiting for this reader.
      if (yield load(graceLock, relaxed)) yield notify(reader(thread));
      for (const node of yield* unlinked.drain()) yield* dispose(node, synchronize);
    },
  };
}

/** Each retired node waits out a grace period of its own. */
export function instantRcu(lab: Lab): Reclaimer {
  return readCopyUpdate(lab, 'general', function* dispose(node, synchronize) {
    yield* synchronize();
    yield free(node);
  });
}
