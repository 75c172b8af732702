// A proof puts off the start of each call until the next level. The states that wait for that lie in one queue, while
// the workers share out those of the level before from the other.

import {
  LEVEL,
  MOST_BLOCKS,
  QUEUE_BYTES,
  QUEUE_END,
  QUEUE_FILLED,
  QUEUE_LEFT,
  QUEUE_TAKEN,
  QUEUES,
  TOO_LARGE,
} from '../protocol';
import { FREED, State } from './state';
import { ask, control } from './tables';

function queueOf(level: i32): usize {
  return <usize>control(QUEUES) + (level & 1) * QUEUE_BYTES;
}

export function putOff(state: State): void {
  const at = atomic.add<i32>(QUEUE_FILLED << 2, state.bytes);
  if (at + state.bytes > QUEUE_BYTES) ask(TOO_LARGE, 0, 0);
  state.copyTo(queueOf(control(LEVEL) + 1) + at);
  let live = 0;
  for (let slots = state.slots & ~1; slots !== 0; slots &= slots - 1)
    live += <i32>(state.block(<i32>ctz(slots)).status !== FREED);
  if (live > control(MOST_BLOCKS)) store<i32>(MOST_BLOCKS << 2, live);
}

/** Gives 0 if the queue is empty. */
export function take(): usize {
  while (true) {
    const at = atomic.load<i32>(QUEUE_TAKEN << 2);
    if (at === control(QUEUE_END)) return 0;
    const state = queueOf(control(LEVEL)) + at;
    if (atomic.cmpxchg<i32>(QUEUE_TAKEN << 2, at, at + changetype<State>(state).bytes) === at) return state;
  }
}

/** A level ends only when this has been called for each state that was taken, so a lost worker cannot cause a pass. */
export function noteSearched(bytes: i32): void {
  atomic.sub<i32>(QUEUE_LEFT << 2, bytes);
}
