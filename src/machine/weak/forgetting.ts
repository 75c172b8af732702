// Drops what can make no difference to any later step. Without that, no state would ever repeat.

import { type Clock, earliest, type From, isWithin, NEVER, overlaps, type Upto } from './clocks.ts';
import type { Location, Memory, Message, Precedence } from './memory.ts';
import { oldestFor } from './rc11.ts';
import { keepForFences, standInFor } from './seq-cst.ts';

/** What the threads that will take more steps have in common. */
export interface Horizon {
  /** What they all know. */
  readonly known: Clock;
  /** The seq_cst events that a later event could come before. No cycle can go through the others. */
  readonly reachable: From;
}

/** `clocks` are those of the threads that will take more steps. There must be one. */
export function forget(memory: Memory, clocks: readonly Clock[]): Horizon {
  const known = clocks.reduce(earliest);
  let reachable = memory.shape.never;
  for (let at = 0; at < memory.locations.length; at++) {
    if (memory.locations[at].messages.length === 1) continue;
    const oldest = oldestForAny(memory.locations[at], clocks);
    if (oldest > 0) dropOldest(memory, memory.edit(at), oldest);
    const { messages } = memory.locations[at];
    if (messages.length > 1) reachable = earliest(reachable, messages[1].afterFence);
  }
  const horizon = { known, reachable };
  memory.keepOnly((location) => matters(location, horizon));
  if (memory.precedences.length > 0) memory.precedences = neededPrecedences(memory, horizon);
  return horizon;
}

export function oldestForAny(location: Location, clocks: readonly Clock[]): number {
  let oldest = location.messages.length - 1;
  for (let i = 0; i < clocks.length && oldest > 0; i++) oldest = Math.min(oldest, oldestFor(location, clocks[i]));
  return oldest;
}

export function dropOldest(memory: Memory, { messages }: Location, count: number): void {
  for (let i = 1; i <= count; i++) keepForFences(memory, messages[i]);
  for (let i = 0; i < count; i++) messages.shift();
}

/** Takes away a message that is still in sight. Whoever had got as far as it has now got to the next. */
export function dropInto(memory: Memory, { messages }: Location, index: number): void {
  const [[dropped], next] = [messages.splice(index, 1), messages[index]];
  standInFor(memory, next, dropped);
  keepForFences(memory, index === 0 ? next : dropped);
  next.seen = earliest(next.seen, dropped.seen);
  next.afterAccess = dropped.afterAccess;
  next.afterFence = dropped.afterFence;
  next.isUpdate &&= dropped.isUpdate;
}

export function isNews(clock: Clock | undefined, known: Clock): clock is Clock {
  return clock !== undefined && !isWithin(clock, known);
}

function matters({ messages, accesses, heads }: Location, { known, reachable }: Horizon): boolean {
  if (messages.length > 1) return true;
  const { clock, fencesBeforeReads, accessesBeforeNext }: Message = messages[0];
  if (isNews(clock, known) || overlaps(reachable, fencesBeforeReads) || overlaps(reachable, accessesBeforeNext))
    return true;
  for (let thread = 0, threads = reachable.length; thread < threads; thread++) {
    if (heads && isNews(heads[thread], known)) return true;
    for (let i = thread; accesses && i < accesses.length; i += threads) if (accesses[i] > known[thread]) return true;
  }
  return false;
}

/** Each time is first moved as far as it can go with no comparison changing. Then most entries repeat another. */
function neededPrecedences(memory: Memory, { known, reachable }: Horizon): Precedence[] {
  const live = memory.precedences.filter(({ before }) => overlaps(reachable, before));
  if (live.length === 0) return live;
  const moved = live.map(({ address, thread, time, before }) => {
    const lowered = before.map((end, owner) => latestStart(memory, owner, end));
    if (time <= known[thread]) return { address, thread: 0, time: 0, before: lowered };
    return { address, thread, time: earliestEnd(memory, thread, time), before: lowered };
  });
  if (moved.length === 1) return moved;
  const covers = (a: Precedence, b: Precedence): boolean =>
    a.address === b.address &&
    (a.time === 0 || (a.thread === b.thread && a.time <= b.time)) &&
    isWithin(b.before, a.before);
  return moved
    .filter((each, i) => !moved.some((other, j) => covers(other, each) && (j < i || !covers(each, other))))
    .sort((a, b) => a.address - b.address || a.thread - b.thread || a.time - b.time || compare(a.before, b.before));
}

/** The latest of the thread's times, up to `limit`, at which a path from a message starts. */
function latestStart({ locations }: Memory, thread: number, limit: number): number {
  let latest = 0;
  for (const { messages } of locations) {
    for (let i = 1; i < messages.length; i++) {
      const { afterAccess, afterFence } = messages[i];
      if (afterAccess[thread] <= limit) latest = Math.max(latest, afterAccess[thread]);
      if (afterFence[thread] <= limit) latest = Math.max(latest, afterFence[thread]);
    }
  }
  return latest;
}

/** The earliest of the thread's times, from `limit` on, at which a clock ends. */
function earliestEnd({ views, locations }: Memory, thread: number, limit: number): number {
  let least = NEVER;
  const meet = (clock: Clock | undefined): void => {
    if (clock && clock[thread] >= limit) least = Math.min(least, clock[thread]);
  };
  for (const { now, acquirable, released, atStart, atLightFence, atWake, lightlyReleased } of views)
    [now, acquirable, released, atStart, atLightFence, atWake, lightlyReleased].forEach(meet);
  for (const { messages, heads } of locations) {
    heads?.forEach(meet);
    for (const { clock } of messages) meet(clock);
  }
  return least;
}

function compare(a: Upto, b: Upto): number {
  const index = a.findIndex((time, thread) => time !== b[thread]);
  return index < 0 ? 0 : a[index] - b[index];
}
