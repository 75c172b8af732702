// The lock-free skip list of Herlihy and Shavit, "The art of multiprocessor programming", chapter 14.
// Each level is a list like Michael's. The bottom one decides what is in the set, and the others are short cuts.

import {
  type Address,
  alloc,
  array,
  assert,
  cas,
  choose,
  fence,
  fetchOr,
  fetchSub,
  free,
  isMarked,
  load,
  marked,
  NULL,
  read,
  type Steps,
  store,
  struct,
  unmarked,
  write,
} from 'linlab';
import { memoryOrders } from '../reclamation/memory-orders.ts';
import { ALL_BUT_HRC, type Design, helpingProgress } from './design.ts';
import { type Callback, type Context, FIRST, LAST, type Structure } from './structure.ts';

const MARK = marked(NULL);

/** Where a key is or belongs on each level: `succs` are the first nodes whose keys are not smaller. */
interface Position {
  preds: Address[];
  succs: Address[];
  found: boolean;
}

export function skipList({ lab, fields, compare, reclaimer, retry }: Context, maxHeight: number): Structure {
  // A node has one claim for each level that is linked or still may be, and one for its inserter.
  const Node = struct('Node', { ...fields, height: 'int', claims: 'int', next: array('pointer') });
  const heads = [lab.block('head', Node, maxHeight)];
  const { relaxed, acquire, release, acqRel, needsFences } = memoryOrders(lab);
  const memory = reclaimer({ slots: 2 * maxHeight });

  /** Unlinks the marked nodes in its way. Each level has two guards, which swap roles as the search moves right. */
  function* search(head: Address, key: number, passed?: number[]): Steps<Position> {
    tryAgain: for (; ; yield* retry()) {
      passed?.splice(0);
      const position: Position = { preds: [], succs: [], found: false };
      let pred = head;
      // Only the bottom level has every key.
      for (let level = passed ? 0 : maxHeight - 1; level >= 0; level--) {
        let cur: Address;
        for (let slot = 2 * level; ; ) {
          cur = yield* memory.protect(slot, Node.next(pred, level));
          if (isMarked(cur)) continue tryAgain;
          if (cur === NULL) break;
          const next = yield load(Node.next(cur, level), acquire);
          if (isMarked(next)) {
            if (!(yield cas(Node.next(pred, level), cur, unmarked(next), release))) continue tryAgain;
            lab.count('helped unlinks');
            yield* dropClaims(cur, 1);
            continue;
          }
          const curKey = yield read(Node.key(cur));
          position.found = level === 0 && curKey === key;
          if (compare(curKey, key) >= 0) break;
          passed?.push(curKey);
          pred = cur;
          slot ^= 1;
        }
        position.preds[level] = pred;
        position.succs[level] = cur;
      }
      return position;
    }
  }

  /** Writes no link, and stops at the first level that has the key. It leaves any mark to `search`. */
  function* lookup(head: Address, key: number): Steps<Address> {
    for (let pred = head, level = maxHeight - 1, slot = 0; level >= 0; ) {
      const cur = yield* memory.protect(slot, Node.next(pred, level));
      if (isMarked(cur)) return yield* slowLookup(head, key);
      const order = cur === NULL ? 1 : compare(yield read(Node.key(cur)), key);
      if (order === 0) {
        if (isMarked(yield load(Node.next(cur, 0), relaxed))) return yield* slowLookup(head, key);
        return cur;
      }
      if (order > 0) {
        level--;
      } else {
        pred = cur;
        slot ^= 1;
      }
    }
    return NULL;
  }

  function* slowLookup(head: Address, key: number): Steps<Address> {
    const { succs, found } = yield* search(head, key);
    return found ? succs[0] : NULL;
  }

  function* insert(head: Address, key: number, fill: Callback): Steps<Address> {
    for (let node = NULL; ; yield* retry()) {
      const position = yield* search(head, key);
      if (position.found) {
        if (node !== NULL) yield free(node);
        return NULL;
      }
      if (node === NULL) node = yield* create(key, fill);
      yield store(Node.next(node, 0), position.succs[0], relaxed);
      // A node may have come and gone here since the search. Unless this acquires its marks, a later lookup could
      // reach it by an old upper link, and trust it.
      if (!(yield cas(Node.next(position.preds[0], 0), position.succs[0], node, acqRel, relaxed))) continue;
      yield* raise(head, key, node, yield read(Node.height(node)), position);
      return node;
    }
  }

  /** Links the upper levels from the bottom up, and gives up if the node is erased meanwhile. */
  function* raise(head: Address, key: number, node: Address, height: number, position: Position): Steps {
    let level = 1;
    while (level < height) {
      const succ = position.succs[level];
      const link = yield load(Node.next(node, level), relaxed);
      if (isMarked(link) || !(yield cas(Node.next(node, level), link, succ, relaxed))) break;
      // A successor with the same key is being erased, and its eraser would not find it behind this node.
      const isTwin = succ !== NULL && (yield read(Node.key(succ))) === key;
      if (!isTwin && (yield cas(Node.next(position.preds[level], level), succ, node, release))) level++;
      else position = yield* search(head, key);
    }
    // The eraser's own clean-up may have come before the last link.
    if (level > 1 && needsFences) yield fence('seq_cst');
    if (level > 1 && isMarked(yield load(Node.next(node, level - 1), relaxed))) yield* search(head, key);
    yield* dropClaims(node, 1 + height - level);
  }

  /** Whoever drops the last claim retires the node, so nobody waits for a stalled inserter. */
  function* dropClaims(node: Address, count: number): Steps {
    if ((yield fetchSub(Node.claims(node), count, acqRel)) === count) yield* memory.retire(node);
  }

  function* markUpperLevels(node: Address): Steps {
    for (let level = (yield read(Node.height(node))) - 1; level > 0; level--) {
      yield fetchOr(Node.next(node, level), MARK, relaxed);
      // With the fence in `raise`: either the inserter sees this mark, or the clean-up sees its link.
      if (needsFences) yield fence('seq_cst');
    }
  }

  /** Of the threads that erase one node, the one that marks the bottom level wins. The others get `null`. */
  function* erase<T>(head: Address, node: Address, use: Callback<T>): Steps<T | null> {
    const key = yield read(Node.key(node));
    yield* markUpperLevels(node);
    if (isMarked(yield fetchOr(Node.next(node, 0), MARK, relaxed))) return null;
    const result = yield* use(node);
    yield* search(head, key);
    return result;
  }

  function* remove<T>(head: Address, key: number, use: Callback<T>): Steps<T | null> {
    // The winner may have been a replacement, which leaves the key present.
    for (; ; yield* retry()) {
      const { succs, found } = yield* search(head, key);
      if (!found) return null;
      const result = yield* erase(head, succs[0], use);
      if (result !== null) return result;
    }
  }

  function* removeEnd<T>(head: Address, end: number, use: Callback<T>): Steps<T | null> {
    for (; ; yield* retry()) {
      const { preds, succs } = yield* search(head, end);
      const node = end === FIRST ? succs[0] : preds[0];
      if (node === NULL || node === head) return null;
      const extracted = yield* erase(head, node, use);
      if (extracted !== null) return extracted;
    }
  }

  /** One step marks the old node and links the new one behind it, so the key is never absent. */
  function* replace(head: Address, key: number, fill: Callback): Steps<boolean> {
    for (let node = NULL; ; yield* retry()) {
      const old = yield* slowLookup(head, key);
      if (old === NULL) {
        if (node !== NULL) yield free(node);
        return false;
      }
      if (node === NULL) node = yield* create(key, fill);
      yield* markUpperLevels(old);
      const next = unmarked(yield load(Node.next(old, 0), relaxed));
      yield store(Node.next(node, 0), next, relaxed);
      if (!(yield cas(Node.next(old, 0), next, marked(node), release))) continue;
      yield* raise(head, key, node, yield read(Node.height(node)), yield* search(head, key));
      return true;
    }
  }

  function* create(key: number, fill: Callback): Steps<Address> {
    let height = 1;
    while (height < maxHeight && (yield choose(2))) height++;
    const node = yield alloc(Node, height);
    yield write(Node.key(node), key);
    yield write(Node.height(node), height);
    yield store(Node.claims(node), height + 1, relaxed);
    yield* fill(node);
    return node;
  }

  return {
    Item: Node,
    memory,
    heads,
    lookup,
    insert,
    remove,
    removeEnd,
    replace,
    *keys(head) {
      const passed: number[] = [];
      yield* search(head, LAST, passed);
      return passed;
    },
    *inspect(head) {
      const keys: number[] = [];
      const expected: Address[] = [];
      for (let level = 0; level < maxHeight; level++) expected.push(yield load(Node.next(head, level), relaxed));
      while (expected[0] !== NULL) {
        const node = expected[0];
        const key = yield read(Node.key(node));
        for (let level = (yield read(Node.height(node))) - 1; level >= 0; level--) {
          assert(expected[level] === node, `level ${level} does not lead to key ${key}`);
          expected[level] = yield load(Node.next(node, level), relaxed);
          assert(!isMarked(expected[level]), `the erased key ${key} is still linked`);
        }
        keys.push(key);
      }
      assert(!expected.some(Boolean), 'an upper level has a node that the bottom one lacks');
      return keys;
    },
    *destroy(head) {
      for (let cur = yield load(Node.next(head, 0), relaxed); cur !== NULL; ) {
        const next = yield load(Node.next(cur, 0), relaxed);
        yield free(cur);
        cur = next;
      }
    },
  };
}

export const skip: Design<{ readonly maxHeight: number }> = {
  options: { reclaim: ALL_BUT_HRC, maxHeight: { default: 2, parallel: 12, min: 1, max: 32 } },
  build: (context, { maxHeight }) => skipList(context, maxHeight),
  progress: helpingProgress,
};
