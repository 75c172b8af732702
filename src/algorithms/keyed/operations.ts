// The calls of every set and map, in terms of a structure's few operations.

import {
  type Address,
  assert,
  fence,
  fetchAdd,
  type Instance,
  type Lab,
  load,
  NULL,
  read,
  type Steps,
  store,
} from 'linlab';
import { memoryOrders } from '../reclamation/memory-orders.ts';
import type { Reclaimer } from '../reclamation/reclaimer.ts';
import type { Attempts } from '../structures/attempts.ts';
import { assertOrdered } from '../structures/order.ts';
import { type Callback, FIRST, LAST, type Structure } from '../structures/structure.ts';
import { type Features, REMOVALS } from './features.ts';
import { guardedPointers, iterator } from './handles.ts';

type Operations = Instance['operations'];

export function keyedInstance(
  lab: Lab,
  structure: Structure,
  { isMap, isCounted, isAppendOnly, handles, compare }: Features,
  bucketOf: (key: number) => number,
  attempts: Attempts,
): Instance {
  const { Item, memory, heads, removeEnd, lockItem, unlockItem } = structure;
  const { relaxed, acquire, release, needsFences } = memoryOrders(lab);
  // A callback stores a value, and a later call finds the item. A removal marks the item, and then reads the value.
  // They must not both miss, which takes a fence on each side unless the item's lock orders them.
  const fencesValues = needsFences && !lockItem;
  const counter = isCounted ? lab.word('count') : undefined;
  const headOf = (key: number): Address => heads[bucketOf(key)];
  const section = <T>(operation: () => Steps<T>): Steps<T> => attempts.section(memory, operation);

  /** Whatever `use` holds stays readable until it ends, through any sections that it runs. */
  function* holding<T>(use: () => Steps<T>): Steps<T> {
    yield* memory.enter();
    const result = yield* use();
    yield* memory.hold(NULL);
    yield* memory.leave();
    return result;
  }

  function* hold(item: Address): Steps<Address> {
    yield* memory.hold(item);
    return item;
  }

  // biome-ignore lint/correctness/useYield: a callback that leaves the item alone
  function* ignore(): Steps<true> {
    return true;
  }

  function* keyOf(item: Address): Steps<number> {
    return yield read(Item.key(item));
  }

  function* valueIn(item: Address): Steps<number> {
    return yield load(Item.value(item), relaxed);
  }

  const contentOf = isMap ? valueIn : keyOf;

  function* entryOf(item: Address): Steps<unknown> {
    return isMap ? { key: yield* keyOf(item), value: yield* contentOf(item) } : yield* keyOf(item);
  }

  function storing(value?: number): Callback {
    return function* fill(item) {
      // A set's new item has the value 0 already.
      if (value !== undefined) yield store(Item.value(item), value, relaxed);
    };
  }

  /** For the callback of a removal that gives the item's value. */
  function afterFence<T>(use: Callback<T>): Callback<T> {
    if (!fencesValues) return use;
    return function* fenced(item) {
      yield fence('seq_cst');
      return yield* use(item);
    };
  }

  const holdRemoved = isMap ? afterFence(hold) : hold;
  const removedEntryOf = isMap ? afterFence(entryOf) : entryOf;
  const removedValueIn = afterFence(valueIn);

  function* lookup<T>(key: number, use: Callback<T>): Steps<T | null> {
    const item = yield* structure.lookup(headOf(key), key);
    return item === NULL ? null : yield* use(item);
  }

  function* add(key: number, fill: Callback): Steps<Address> {
    const item = yield* section(() => structure.insert(headOf(key), key, fill));
    if (counter && item !== NULL) yield fetchAdd(counter, 1, release);
    return item;
  }

  function* take<T>(removal: () => Steps<T | null>): Steps<T | null> {
    const result = yield* section(removal);
    if (counter && result !== null) yield fetchAdd(counter, -1, release);
    return result;
  }

  function* insert(key: number, value = isMap ? 0 : undefined): Steps<boolean> {
    return (yield* add(key, storing(value))) !== NULL;
  }

  function* erase(key: number): Steps<boolean> {
    return (yield* take(() => structure.remove(headOf(key), key, ignore))) !== null;
  }

  function* update(key: number, value: number, allowInsert: boolean): Steps<unknown> {
    for (;;) {
      if (yield* section(() => structure.replace(headOf(key), key, storing(value))))
        return { ok: true, inserted: false };
      if (!allowInsert) return { ok: false, inserted: false };
      if (yield* insert(key, value)) return { ok: true, inserted: true };
    }
  }

  /** The item is published with the default value, and the callback then stores the real one. */
  function* insertWith(key: number, value: number): Steps<boolean> {
    const item = yield* add(key, function* reserve(item) {
      yield* memory.hold(item);
      if (lockItem) yield* lockItem(item);
    });
    if (item === NULL) return false;
    // With the fence in `size`: a call that follows this store finds the item counted.
    if (counter && needsFences) yield fence('seq_cst');
    yield store(Item.value(item), value, relaxed);
    if (unlockItem) yield* unlockItem(item);
    if (fencesValues) yield fence('seq_cst');
    return true;
  }

  /** Runs a user's callback on the key's item, under the item's lock if it has one. */
  function* findWith<T>(key: number, use: Callback<T>): Steps<T | null> {
    const item = yield* structure.lookup(headOf(key), key);
    if (item === NULL) return null;
    if (lockItem) yield* lockItem(item);
    const result = yield* use(item);
    if (unlockItem) yield* unlockItem(item);
    return result;
  }

  /** Reads an item after the section that found it has closed. */
  function* readHeld(finding: Steps<Address | null>): Steps<number | null> {
    const item = yield* finding;
    return item === null ? null : yield* contentOf(item);
  }

  function* getThenErase(key: number): Steps<unknown> {
    const item = yield* section(() => lookup(key, hold));
    return item === null ? null : { erased: yield* erase(key), key: yield* keyOf(item) };
  }

  /** Sorted, since buckets and reused cells give no order to rely on. */
  function* iterate(): Steps<number[]> {
    const lists: number[][] = [];
    for (const head of heads) lists.push(yield* section(() => structure.keys(head)));
    return lists.flat().sort(compare);
  }

  function* size(): Steps<number> {
    if (counter && needsFences) yield fence('seq_cst');
    // An erase can be counted before the insert that it undoes.
    return counter ? Math.max(yield load(counter, acquire), 0) : (yield* iterate()).length;
  }

  const basic: Operations = {
    insert,
    ...(!isAppendOnly && { erase }),
    *contains(key) {
      return (yield* section(() => structure.lookup(headOf(key), key))) !== NULL;
    },
    find: (key) => section(() => lookup(key, contentOf)),
    get: (key) => holding(() => readHeld(section(() => lookup(key, hold)))),
    iterate,
    size,
    *empty() {
      return (yield* size()) === 0;
    },
  };
  const withValues: Operations = {
    update,
    [isMap ? 'upsert' : 'ensure']: (key: number, value = 0) => update(key, value, true),
    insertWith: (key, value) => holding(() => insertWith(key, value)),
    findWith: (key) => section(() => findWith(key, valueIn)),
    *findAndSet(key, value) {
      const isFound = (yield* section(() => findWith(key, storing(value)))) !== null;
      if (isFound && fencesValues) yield fence('seq_cst');
      return isFound;
    },
  };
  const removals: Operations = {
    extract: (key) => holding(() => readHeld(take(() => structure.remove(headOf(key), key, holdRemoved)))),
    getThenErase: (key) => holding(() => getThenErase(key)),
    *clear() {
      for (const key of yield* iterate()) {
        // A mark is relaxed, and whoever sees one removal must see those before it.
        if (needsFences) yield fence('release');
        yield* erase(key);
      }
    },
    eraseWith: (key) => take(() => structure.remove(headOf(key), key, removedValueIn)),
    ...(removeEnd && {
      extractMin: () => take(() => removeEnd(heads[0], FIRST, removedEntryOf)),
      extractMax: () => take(() => removeEnd(heads[0], LAST, removedEntryOf)),
    }),
  };

  const operations = { ...basic, ...withValues, ...(!isAppendOnly && removals) };
  const reading = { section, lookup, keyOf, contentOf, entryOf };

  return {
    operations:
      handles === 0
        ? operations
        : {
            ...checkingDeadlock(operations, memory),
            ...guardedPointers(lab, structure, handles, reading),
            ...iterator(lab, structure, reading),
          },
    background: memory.background,
    garbage: memory.garbage,
    *invariant() {
      let items = 0;
      for (const head of heads) {
        const keys = yield* structure.inspect(head);
        assertOrdered(keys, compare);
        for (const key of keys) assert(headOf(key) === head, `key ${key} is in the wrong bucket`);
        items += keys.length;
      }
      if (counter) assert((yield load(counter, relaxed)) === items, `the counter is not ${items}, the number of items`);
    },
    *destroy() {
      yield* memory.destroy();
      for (const head of heads) yield* structure.destroy(head);
    },
  };
}

/** libcds's `rcu_check_deadlock`: inside a read section, a call that may wait out a grace period throws. */
function checkingDeadlock(operations: Operations, { isInSection }: Reclaimer): Operations {
  if (!isInSection) return operations;
  const checked = (op: string, operation: Operations[string]): Operations[string] =>
    function* (...args) {
      if (yield* isInSection()) throw new Error(`rcu_deadlock: ${op} was called inside a read section`);
      return yield* operation(...args);
    };
  return Object.fromEntries(
    Object.entries(operations).map(([op, operation]) => [
      op,
      REMOVALS.includes(op) ? checked(op, operation) : operation,
    ]),
  );
}
