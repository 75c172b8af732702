// Each thread numbers its own events from 1. These vectors never change, so states share them.

/** A set of events that holds, for each thread, those up to a time. 0 is none. */
export type Upto = readonly number[];

/** A set of events that holds, for each thread, those from a time on. `NEVER` is none. */
export type From = readonly number[];

/**
 * What comes before a point of a run, as three `Upto` sets end to end: all that happens before it, the seq_cst fences
 * among those, and the events that reach it by `sb≠loc; hb`, which is a part of RC11's order on seq_cst accesses.
 */
export type Clock = readonly number[];
export const FENCES = 1;
export const ELSEWHERE = 2;
export const CLOCK_PARTS = 3;

export const NEVER = 2 ** 30 - 1;

export function partOf(clock: Clock, part: number): Upto {
  const threads = clock.length / CLOCK_PARTS;
  return clock.slice(part * threads, (part + 1) * threads);
}

/** The union. It is as long as `a`, so joining a clock to a set takes the clock's first part. */
export function join(a: Upto, b: Upto | undefined): Upto {
  return b === undefined || b === a ? a : joinPart(a, b, 0);
}

/** The union of a set and one part of a clock. */
export function joinPart(set: Upto, clock: Clock, part: number): Upto {
  let union: number[] | undefined;
  for (let i = 0, at = part * set.length; i < set.length; i++, at++) {
    if (clock[at] <= set[i]) continue;
    union ??= set.slice();
    union[i] = clock[at];
  }
  return union ?? set;
}

export function joinIfAny(a: Clock | undefined, b: Clock | undefined): Clock | undefined {
  return a === undefined ? b : join(a, b);
}

/** The least of each time: the union of two `From` sets, or what two clocks have in common. */
export function earliest(a: readonly number[], b: readonly number[]): readonly number[] {
  let least: number[] | undefined;
  for (let i = 0; i < a.length; i++) {
    if (b[i] >= a[i]) continue;
    least ??= a.slice();
    least[i] = b[i];
  }
  return least ?? a;
}

export function withTime(times: readonly number[], index: number, time: number): readonly number[] {
  const changed = times.slice();
  changed[index] = time;
  return changed;
}

/** The set with one more event. */
export function fromEvent(set: From, thread: number, time: number): From {
  return set[thread] <= time ? set : withTime(set, thread, time);
}

/** Whether the sets have an event in common. */
export function overlaps(from: From, upto: Upto): boolean {
  for (let i = 0; i < from.length; i++) if (from[i] <= upto[i]) return true;
  return false;
}

export function isWithin(a: Upto, b: Upto): boolean {
  for (let i = 0; i < a.length; i++) if (a[i] > b[i]) return false;
  return true;
}
