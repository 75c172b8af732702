// Michael, "High performance dynamic lock-free hash tables and list-based sets", 2002.
// A node leaves the set when its own link is marked. Any thread that meets it afterwards unlinks it.

import {
  type Address,
  alloc,
  assert,
  cas,
  free,
  isMarked,
  load,
  marked,
  NULL,
  read,
  type Steps,
  type Struct,
  struct,
  unmarked,
  write,
} from 'linlab';
import { memoryOrders } from '../reclamation/memory-orders.ts';
import { type Design, helpingProgress } from './design.ts';
import { type Callback, type Context, type ItemFields, LAST, type Structure } from './structure.ts';

/** Where a key is or belongs: the link `prev` points to `cur`, the first node whose key is not smaller. */
interface Position {
  prev: Address;
  cur: Address;
  next: Address;
  found: boolean;
}

export interface MichaelList extends Structure {
  readonly Item: Struct<ItemFields & { next: 'pointer' }>;
  search(head: Address, key: number): Steps<Position>;
}

export function michaelList({ lab, fields, buckets, compare, reclaimer, retry }: Context): MichaelList {
  const Node = struct('Node', { ...fields, next: 'pointer' });
  const table = buckets === 1 ? () => lab.word('head', 'pointer') : lab.array('bucket', buckets, 'pointer');
  const heads = Array.from({ length: buckets }, (_, index) => table(index));
  const { relaxed, acquire } = memoryOrders(lab);
  const memory = reclaimer({ slots: 2, Node });

  /** The paper's Find. It leaves `cur` and the node of `prev` guarded, and notes the keys that it passes in `passed`. */
  function* search(head: Address, key: number, passed?: number[]): Steps<Position> {
    tryAgain: for (; ; yield* retry()) {
      passed?.splice(0);
      let prev = head;
      let cur = yield load(prev, acquire);
      for (let slot = 0; cur !== NULL; ) {
        yield* memory.guard(slot, cur);
        if ((yield load(prev, acquire)) !== cur) continue tryAgain;
        const next = yield load(Node.next(cur), acquire);
        if (isMarked(next)) {
          if (!(yield* memory.casLink(prev, cur, unmarked(next)))) continue tryAgain;
          lab.count('helped unlinks');
          yield* memory.retire(cur);
        } else {
          const curKey = yield read(Node.key(cur));
          if (compare(curKey, key) >= 0) return { prev, cur, next, found: curKey === key };
          passed?.push(curKey);
          prev = Node.next(cur);
          // The slots swap roles. A guard copied from one to the other could slip past a scan.
          slot = 1 - slot;
        }
        cur = unmarked(next);
      }
      return { prev, cur, next: NULL, found: false };
    }
  }

  function* insert(head: Address, key: number, fill: Callback): Steps<Address> {
    for (let node = NULL; ; yield* retry()) {
      const { prev, cur, found } = yield* search(head, key);
      if (found) {
        yield* discard(node);
        return NULL;
      }
      if (node === NULL) node = yield* create(key, fill);
      yield* memory.storeLink(Node.next(node), cur, relaxed);
      if (yield* memory.casLink(prev, cur, node)) return node;
    }
  }

  function* remove<T>(head: Address, key: number, use: Callback<T>): Steps<T | null> {
    for (; ; yield* retry()) {
      const { prev, cur, next, found } = yield* search(head, key);
      if (!found) return null;
      if (!(yield cas(Node.next(cur), next, marked(next), relaxed))) continue;
      const result = yield* use(cur);
      if (yield* memory.casLink(prev, cur, next)) yield* memory.retire(cur);
      else yield* search(head, key);
      return result;
    }
  }

  /** One step marks the old node and links the new one behind it, so the key is never absent. */
  function* replace(head: Address, key: number, fill: Callback): Steps<boolean> {
    for (let node = NULL; ; yield* retry()) {
      const { cur, found } = yield* search(head, key);
      if (!found) {
        yield* discard(node);
        return false;
      }
      if (node === NULL) node = yield* create(key, fill);
      const next = yield* memory.copyLink(Node.next(node), Node.next(cur));
      if (isMarked(next) || !(yield* memory.casLink(Node.next(cur), next, marked(node)))) continue;
      yield* search(head, key);
      return true;
    }
  }

  function* create(key: number, fill: Callback): Steps<Address> {
    const node = yield alloc(Node);
    yield write(Node.key(node), key);
    yield* fill(node);
    return node;
  }

  /** Frees a node that was never linked, if there is one. */
  function* discard(node: Address): Steps {
    if (node === NULL) return;
    yield* memory.storeLink(Node.next(node), NULL, relaxed);
    yield free(node);
  }

  return {
    Item: Node,
    memory,
    heads,
    search,
    insert,
    remove,
    replace,
    *lookup(head, key) {
      const { cur, found } = yield* search(head, key);
      return found ? cur : NULL;
    },
    *keys(head) {
      const passed: number[] = [];
      yield* search(head, LAST, passed);
      return passed;
    },
    *inspect(head) {
      const keys: number[] = [];
      for (let cur = yield load(head, relaxed); cur !== NULL; ) {
        keys.push(yield read(Node.key(cur)));
        cur = yield load(Node.next(cur), relaxed);
        assert(!isMarked(cur), `the erased key ${keys.at(-1)} is still linked`);
      }
      return keys;
    },
    *destroy(head) {
      for (let cur = yield load(head, relaxed); cur !== NULL; ) {
        const next = unmarked(yield load(Node.next(cur), relaxed));
        yield free(cur);
        cur = next;
      }
    },
  };
}

export const michael: Design = { build: michaelList, progress: helpingProgress };
