// Gidenstam, Papatriantafilou, Sundell and Tsigas, "Efficient and reliable lock-free memory reclamation based on
// reference counting", 2005. Hazard pointers cover the threads' references, and counts cover the links.

import {
  type Address,
  cas,
  fence,
  fetchAdd,
  fetchSub,
  free,
  isMarked,
  type Lab,
  load,
  marked,
  NULL,
  pointerOf,
  read,
  type Steps,
  type Struct,
  store,
  write,
} from 'linlab';
import { garbagePromise } from './garbage-promise.ts';
import { fixedGuards, type GuardCounts, guardedAmong, protecting } from './guards.ts';
import { memoryOrders } from './memory-orders.ts';
import type { Reclaimer } from './reclaimer.ts';

/** `trace` says that `refs` has been zero since the scan began. */
export const COUNT_FIELDS = { refs: 'int', trace: 'int', deleted: 'int' } as const;

/** A node with one link. */
export type CountedNode = Struct<typeof COUNT_FIELDS & { next: 'pointer' }>;

export function referenceCounts(lab: Lab, Node: CountedNode, counts: GuardCounts, scanThreshold: number): Reclaimer {
  const { thread, threads } = lab;
  // The steps with no order are in pairs of a write and then a read, on two threads that must not both miss.
  const orders = memoryOrders(lab);
  const { relaxed, acquire, release, acqRel, needsFences } = orders;
  const guards = fixedGuards(lab, counts, 2);
  const SKIPPED = counts.slots + counts.holds;
  const TARGET = SKIPPED + 1;
  // After a full clean-up, a thread keeps a node only by a guard, a guarded node's link, a claim, or a change under way.
  const capacity = threads * (2 * (TARGET + 1) + 4) + scanThreshold;
  const deletionList = lab.perThread('deletionList', 'retired', capacity);
  const claims = lab.perThread('claims', 'int', capacity);
  const lengths = lab.perThread('deletionCount');
  const listed = lengths(thread);
  const sinceScan = lab.perThread('sinceScan')(thread);

  function* post(slot: number, node: Address): Steps {
    yield store(guards.word(slot), node, release);
  }

  const dereference = protecting(lab, function* guard(slot, node) {
    yield* post(slot, node);
    if (needsFences) yield fence('seq_cst');
  });

  function* moveCount(from: number, to: number): Steps {
    if (pointerOf(to) !== NULL) {
      yield fetchAdd(Node.refs(pointerOf(to)), 1);
      yield store(Node.trace(pointerOf(to)), 0);
    }
    if (pointerOf(from) !== NULL) yield fetchSub(Node.refs(pointerOf(from)), 1, release);
  }

  function* casLink(link: Address, expected: number, replacement: number): Steps<boolean> {
    // The count lags behind the link, and a guard covers the gap.
    yield* post(TARGET, pointerOf(replacement));
    if (!(yield cas(link, expected, replacement, acqRel, relaxed))) return false;
    yield* moveCount(expected, replacement);
    return true;
  }

  function* storeLink(link: Address, word: number, order: 'relaxed' | 'release' | undefined = release): Steps {
    const old = yield load(link, relaxed);
    yield store(link, word, order);
    yield* moveCount(old, word);
  }

  /** Points a deleted node's link past other deleted nodes, so that it does not keep them. */
  function* cleanUp(node: Address): Steps {
    for (;;) {
      const link = yield* dereference(SKIPPED, Node.next(node));
      if (pointerOf(link) === NULL || !(yield load(Node.deleted(pointerOf(link)), acquire))) return;
      const after = pointerOf(yield* dereference(TARGET, Node.next(pointerOf(link))));
      yield* casLink(Node.next(node), link, isMarked(link) ? marked(after) : after);
    }
  }

  function* cleanUpAll(): Steps {
    for (let owner = 0; owner < threads; owner++) {
      for (let index = 0; index < capacity; index++) {
        const node = yield load(deletionList(owner, index), relaxed);
        if (node === NULL) continue;
        yield fetchAdd(claims(owner, index), 1);
        if ((yield load(deletionList(owner, index))) === node) yield* cleanUp(node);
        yield fetchSub(claims(owner, index), 1, release);
      }
    }
  }

  /** The thread's deletion list, up to its last node. Others claim entries by index, so it has gaps. */
  function* ownList(): Steps<Address[]> {
    const nodes: Address[] = [];
    for (let left = yield read(listed); left > 0; ) {
      const node = yield load(deletionList(thread, nodes.length), relaxed);
      nodes.push(node);
      if (node !== NULL) left--;
    }
    return nodes;
  }

  function* dropSpares(): Steps {
    yield* post(SKIPPED, NULL);
    yield* post(TARGET, NULL);
  }

  /** Frees the nodes that have neither links nor guards. Says whether links kept any. */
  function* scan(): Steps<boolean> {
    yield* dropSpares();
    const nodes = yield* ownList();
    for (const node of nodes) {
      if (node === NULL || (yield load(Node.refs(node), relaxed)) !== 0) continue;
      yield store(Node.trace(node), 1);
      if ((yield load(Node.refs(node))) !== 0) yield store(Node.trace(node), 0, relaxed);
    }
    const guarded = yield* guardedAmong(nodes.filter(Boolean), guards, threads, orders);
    let anyLinked = false;
    for (const [index, node] of nodes.entries()) {
      if (node === NULL || guarded.includes(node)) continue;
      if ((yield load(Node.refs(node), acquire)) === 0 && (yield load(Node.trace(node), relaxed)))
        yield* terminate(node, index);
      else anyLinked = true;
    }
    return anyLinked;
  }

  function* terminate(node: Address, index: number): Steps {
    yield store(deletionList(thread, index), NULL);
    if ((yield load(claims(thread, index))) === 0) {
      yield* storeLink(Node.next(node), NULL, relaxed);
      yield free(node);
      yield write(listed, (yield read(listed)) - 1);
    } else {
      // Another thread is cleaning it up, so a later scan must free it.
      while (!(yield* casLink(Node.next(node), yield load(Node.next(node), relaxed), NULL)));
      yield store(deletionList(thread, index), node, release);
    }
  }

  function* reclaim(): Steps {
    yield write(sinceScan, 0);
    for (const node of yield* ownList()) if (node !== NULL) yield* cleanUp(node);
    if (!(yield* scan())) return;
    yield* cleanUpAll();
    yield* scan();
  }

  return {
    followsRemovedLinks: true,
    guard: guards.guard,
    hold: guards.hold,
    protect: protecting(lab, guards.guard),
    casLink,
    storeLink,
    *copyLink(link, from) {
      const word = yield* dereference(TARGET, from);
      yield* storeLink(link, word, relaxed);
      return word;
    },
    *enter() {},
    *leave() {
      yield* guards.drop();
      if ((yield read(sinceScan)) >= scanThreshold) yield* reclaim();
      yield* dropSpares();
    },
    *retire(node) {
      yield store(Node.deleted(node), 1, release);
      let index = 0;
      while ((yield load(deletionList(thread, index), relaxed)) !== NULL) index++;
      yield store(deletionList(thread, index), node, release);
      yield write(listed, (yield read(listed)) + 1);
      yield write(sinceScan, (yield read(sinceScan)) + 1);
      while ((yield read(listed)) === capacity) yield* reclaim();
    },
    garbage: garbagePromise({
      *retired() {
        const nodes: Address[] = [];
        for (let owner = 0; owner < threads; owner++) {
          for (let index = 0, left = yield read(lengths(owner)); left > 0; index++) {
            const node = yield load(deletionList(owner, index), relaxed);
            if (node === NULL) continue;
            nodes.push(node);
            left--;
          }
        }
        return nodes;
      },
      collect: reclaim,
    }),
    *destroy() {
      for (let owner = 0; owner < threads; owner++) {
        for (let index = 0; index < capacity; index++) {
          const node = yield load(deletionList(owner, index), relaxed);
          if (node !== NULL) yield free(node);
        }
      }
    },
  };
}
