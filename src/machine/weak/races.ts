// Two accesses to a word race if one writes, one is plain, and neither happens before the other. A thread's latest
// access of each kind stands for its earlier ones.

import type { Fault } from '../violation.ts';
import { withTime } from './clocks.ts';
import { ACCESS_KINDS, type Location, type Memory } from './memory.ts';

/** A kind of access is a sum of these. */
export const ATOMIC_READ = 0;
export const WRITES = 1;
export const PLAIN = 2;

/** The race between the thread's latest event and an earlier access, if there is one. */
export function raceOf(
  memory: Memory,
  thread: number,
  location: Location | undefined,
  kind: number,
): Fault | undefined {
  const accesses = location?.accesses;
  if (!accesses) return undefined;
  const { threads } = memory.shape;
  const { now } = memory.views[thread];
  for (let earlier = ACCESS_KINDS - 1; earlier >= 0; earlier--) {
    if ((kind | earlier) !== (PLAIN | WRITES)) continue;
    for (let other = 0; other < threads; other++) {
      const time = accesses[earlier * threads + other];
      if (time > now[other]) return { kind: 'data-race', other, time };
    }
  }
  return undefined;
}

/** Notes the thread's latest event, which raced with nothing. */
export function noteAccess(memory: Memory, thread: number, location: Location, kind: number): void {
  const { threads, noAccesses } = memory.shape;
  // Whatever races with an access before a plain write also races with that write.
  const kept = (kind !== (PLAIN | WRITES) && location.accesses) || noAccesses;
  location.accesses = withTime(kept, kind * threads + thread, memory.views[thread].now[thread]);
}
