// Heller, Herlihy, Luchangco, Moir, Scherer and Shavit, "A lazy concurrent list-based set algorithm", 2005.
// Searches take no locks. An update locks the two nodes that it found, and checks that they are still neighbours.

import { type Address, alloc, assert, free, load, marked, NULL, read, type Steps, store, struct, write } from 'linlab';
import { lock, unlock } from '../locks.ts';
import { memoryOrders } from '../reclamation/memory-orders.ts';
import type { Design } from './design.ts';
import { type Callback, type Context, headNames, LAST, type Structure } from './structure.ts';

/** In a removed node's link, sends a search back to the head. */
const RESTART = marked(NULL);

/** Where a key is or belongs: `cur` is the first node whose key is not smaller, or null. */
interface Window {
  pred: Address;
  cur: Address;
  found: boolean;
}

export function lazyList({ lab, fields, buckets, compare, reclaimer, retry }: Context): Structure {
  const Node = struct('Node', { ...fields, next: 'pointer', marked: 'int', lock: 'lock' });
  const heads = headNames(buckets).map((name) => lab.block(name, Node));
  const { relaxed, acquire, release } = memoryOrders(lab);
  const memory = reclaimer({ slots: 2, Node });

  /** Leaves both nodes guarded, and notes the unmarked keys that it passes in `passed`. */
  function* search(head: Address, key: number, passed?: number[]): Steps<Window> {
    for (; ; yield* retry()) {
      passed?.splice(0);
      for (let pred = head, slot = 0; ; slot = 1 - slot) {
        const cur = yield* memory.protect(slot, Node.next(pred));
        if (cur === RESTART) break;
        if (cur === NULL) return { pred, cur, found: false };
        const curKey = yield read(Node.key(cur));
        if (compare(curKey, key) >= 0) return { pred, cur, found: curKey === key };
        if (passed && !(yield load(Node.marked(cur), acquire))) passed.push(curKey);
        pred = cur;
      }
    }
  }

  /** `cur` needs no test of its mark: it is marked and unlinked under the lock of `pred`. */
  function* validate({ pred, cur }: Window): Steps<boolean> {
    return !(yield load(Node.marked(pred), relaxed)) && (yield load(Node.next(pred), relaxed)) === cur;
  }

  /** Every thread locks in list order, so none can deadlock. */
  function* lockBoth({ pred, cur }: Window): Steps {
    yield* lock(Node.lock(pred), acquire);
    if (cur !== NULL) yield* lock(Node.lock(cur), acquire);
  }

  function* unlockBoth({ pred, cur }: Window): Steps {
    if (cur !== NULL) yield* unlock(Node.lock(cur), release);
    yield* unlock(Node.lock(pred), release);
  }

  /** The key's window, locked and valid. */
  function* locate(head: Address, key: number): Steps<Window> {
    for (; ; yield* retry()) {
      const window = yield* search(head, key);
      yield* lockBoth(window);
      if (yield* validate(window)) return window;
      yield* unlockBoth(window);
      lab.count('failed validations');
    }
  }

  function* insert(head: Address, key: number, fill: Callback): Steps<Address> {
    const window = yield* locate(head, key);
    let node = NULL;
    if (!window.found) {
      node = yield alloc(Node);
      yield write(Node.key(node), key);
      yield* fill(node);
      yield* memory.storeLink(Node.next(node), window.cur, relaxed);
      yield* memory.storeLink(Node.next(window.pred), node);
    }
    yield* unlockBoth(window);
    return node;
  }

  function* remove<T>(head: Address, key: number, use: Callback<T>): Steps<T | null> {
    const { pred, cur, found } = yield* locate(head, key);
    let result: T | null = null;
    if (found) {
      yield store(Node.marked(cur), 1, relaxed);
      yield* memory.storeLink(Node.next(pred), yield load(Node.next(cur), relaxed));
      // Once `pred` is unlocked the successor can be freed, and this link would still vouch for it.
      if (!memory.followsRemovedLinks) yield store(Node.next(cur), RESTART, relaxed);
      result = yield* use(cur);
      yield* memory.retire(cur);
    }
    yield* unlockBoth({ pred, cur, found });
    return result;
  }

  return {
    Item: Node,
    memory,
    heads,
    insert,
    remove,
    lockItem: (node) => lock(Node.lock(node), acquire),
    unlockItem: (node) => unlock(Node.lock(node), release),
    *lookup(head, key) {
      const { cur, found } = yield* search(head, key);
      return found && !(yield load(Node.marked(cur), acquire)) ? cur : NULL;
    },
    *replace(head, key, fill) {
      const window = yield* locate(head, key);
      if (window.found) yield* fill(window.cur);
      yield* unlockBoth(window);
      return window.found;
    },
    *keys(head) {
      const passed: number[] = [];
      yield* search(head, LAST, passed);
      return passed;
    },
    *inspect(head) {
      const keys: number[] = [];
      for (let cur = head; cur !== NULL; cur = yield load(Node.next(cur), relaxed)) {
        assert(!(yield load(Node.lock(cur), relaxed)), 'a node is still locked');
        assert(!(yield load(Node.marked(cur), relaxed)), 'an erased node is still linked');
        if (cur !== head) keys.push(yield read(Node.key(cur)));
      }
      return keys;
    },
    *destroy(head) {
      for (let cur = yield load(Node.next(head), relaxed); cur !== NULL; ) {
        const next = yield load(Node.next(cur), relaxed);
        yield free(cur);
        cur = next;
      }
    },
  };
}

/** Under these, a lookup starts a step again when a link changes before its guard is up. */
const GUARDING = ['hp', 'dhp', 'ptb', 'hrc'];

export const lazy: Design = {
  build: lazyList,
  progress: ({ reclaim }) => ({ reads: GUARDING.includes(reclaim) ? 'lock-free' : 'wait-free', updates: 'blocking' }),
  hasLockedCallbacks: () => true,
};
