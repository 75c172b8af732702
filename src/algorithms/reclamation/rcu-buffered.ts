// RCU in which one grace period serves a whole buffer of nodes.

import {
  type Address,
  cas,
  fence,
  free,
  type Lab,
  load,
  NULL,
  notify,
  pointerOf,
  read,
  type Steps,
  stamped,
  stampOf,
  store,
  wait,
  write,
} from 'linlab';
import { lock, unlock } from '../locks.ts';
import { garbagePromise } from './garbage-promise.ts';
import { memoryOrders } from './memory-orders.ts';
import { type Flavour, readCopyUpdate } from './rcu.ts';
import type { Reclaimer } from './reclaimer.ts';

const NO_ROOM = -1;

interface RetiredBuffer {
  /** Tags the node with the epoch and stores it. Gives its cell, or `NO_ROOM`. */
  add(node: Address): Steps<number>;
  /** Ends the epoch, waits out a grace period, and frees what was retired before. One thread at a time may run it. */
  collect(synchronize: () => Steps): Steps;
  nodes(): Steps<Address[]>;
  destroy(): Steps;
}

function retiredBuffer(lab: Lab, size: number, flavour: Flavour): RetiredBuffer {
  const { relaxed, acquire, release, needsFences } = memoryOrders(lab);
  const buffer = lab.array('buffer', size, 'retired');
  const cursor = lab.perThread('bufferCursor')(lab.thread);
  // Two epochs are enough with one collector at a time: an old tag that looks new only makes its node wait longer.
  const epoch = lab.word('epoch');

  function* push(entry: number): Steps<number> {
    for (let tried = 0; tried < size; tried++) {
      const cell = yield read(cursor);
      yield write(cursor, (cell + 1) % size);
      if (yield cas(buffer(cell), NULL, entry, release)) return cell;
    }
    return NO_ROOM;
  }

  return {
    *add(node) {
      // The unlink must come before the load of the epoch, for every reader. A light fence in `leave` does not do that.
      if (needsFences && flavour === 'signal') yield fence('seq_cst');
      return yield* push(stamped(node, yield load(epoch, relaxed)));
    },
    *collect(synchronize) {
      const ended = yield load(epoch, relaxed);
      yield store(epoch, 1 - ended, relaxed);
      yield* synchronize();
      for (let cell = 0; cell < size; cell++) {
        const entry = yield load(buffer(cell), acquire);
        if (entry === NULL) continue;
        if (stampOf(entry) !== ended) continue;
        yield store(buffer(cell), NULL, relaxed);
        yield free(pointerOf(entry));
      }
    },
    *nodes() {
      const nodes: Address[] = [];
      for (let cell = 0; cell < size; cell++) {
        const entry = yield load(buffer(cell), relaxed);
        if (entry !== NULL) nodes.push(pointerOf(entry));
      }
      return nodes;
    },
    *destroy() {
      for (let cell = 0; cell < size; cell++) {
        const entry = yield load(buffer(cell), relaxed);
        if (entry !== NULL) yield free(pointerOf(entry));
      }
    },
  };
}

/** The thread that fills the buffer collects. */
export function bufferedRcu(lab: Lab, size: number, flavour: Flavour): Reclaimer {
  const { acquire, release } = memoryOrders(lab);
  const buffer = retiredBuffer(lab, size, flavour);
  const collectLock = lab.word('collectLock', 'lock');
  const rcu = readCopyUpdate(lab, flavour, function* dispose(node, synchronize) {
    const cell = yield* buffer.add(node);
    if (cell !== NO_ROOM && cell < size - 1) return;
    yield* lock(collectLock, acquire);
    yield* buffer.collect(synchronize);
    yield* unlock(collectLock, release);
    if (cell === NO_ROOM) yield free(node);
  });
  const garbage = garbagePromise({ retired: buffer.nodes, collect: () => buffer.collect(rcu.synchronize) });
  return { ...rcu, garbage, destroy: buffer.destroy };
}

const IDLE = 0;
const COLLECT = 1;
const STOP = 2;
const STOPPED = 3;

/** A background thread collects. A caller waits out a grace period only when the buffer has no room. */
export function threadedRcu(lab: Lab, size: number, flavour: Flavour): Reclaimer {
  const { relaxed, acquire, release, acqRel } = memoryOrders(lab);
  const buffer = retiredBuffer(lab, size, flavour);
  const order = lab.word('reclaimerOrder');
  const rcu = readCopyUpdate(lab, flavour, function* dispose(node, synchronize) {
    const cell = yield* buffer.add(node);
    if (cell !== NO_ROOM && cell < size - 1) return;
    if (yield cas(order, IDLE, COLLECT, relaxed)) yield notify(order);
    if (cell !== NO_ROOM) return;
    yield* synchronize();
    yield free(node);
  });
  return {
    ...rcu,
    garbage: garbagePromise({
      retired: buffer.nodes,
      *collect() {
        // With the background thread's `cas`: it sees what is in the buffer, and this sees its last collection.
        while (!(yield cas(order, IDLE, COLLECT, acqRel, relaxed)));
        yield notify(order);
      },
    }),
    *background() {
      for (;;) {
        yield wait(order, IDLE, Infinity, relaxed);
        if (yield cas(order, COLLECT, IDLE, acqRel, relaxed)) yield* buffer.collect(rcu.synchronize);
        else if (yield cas(order, STOP, STOPPED, release)) break;
      }
      yield notify(order);
    },
    *destroy() {
      yield store(order, STOP, relaxed);
      yield notify(order);
      while ((yield load(order, acquire)) === STOP) yield wait(order, STOP, Infinity, relaxed);
      yield* buffer.destroy();
    },
  };
}
