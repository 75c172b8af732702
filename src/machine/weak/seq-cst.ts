// RC11 asks that `psc`, its order on seq_cst accesses and fences, has no cycle. That order need not be the order in
// which the steps ran, so this keeps what is needed to see a cycle coming.
//
// A new event has edges to older ones only if it stands before some message in its word's order: it reads an earlier
// message, or is written in ahead of it. So each message knows where such edges lead, closed under `psc`:
// - `afterAccess`: the events that follow a seq_cst access which stands before the message. They begin with the seq_cst
//   writes from the message on, and the fences that any write from it on happens before.
// - `afterFence`: those that follow a fence which happens before any access that stands there. They also begin with
//   the fences that a read of any message from it on happens before.
// It also knows where edges come from, for the events that will stand after it: the seq_cst accesses to the word, and
// the fences that happen before any access to it, up to its write and up to its reads.
//
// `psc` includes program order, so each of these sets is a time for each thread. Where a fence happens before an access,
// or the reverse, this counts an edge even if RC11 has none. No cycle needs such an edge, as RC11 has one that skips it.

import {
  type Clock,
  ELSEWHERE,
  earliest,
  FENCES,
  type From,
  fromEvent,
  join,
  joinPart,
  NEVER,
  overlaps,
  partOf,
  type Upto,
  withTime,
} from './clocks.ts';
import type { Location, Memory, Message } from './memory.ts';

/** What a seq_cst read of the address comes after, for a thread whose clock would then be `now`. */
export function beforeRead(memory: Memory, thread: number, address: number, now: Clock): Upto {
  return withPrecedences(memory, address, now, beforeAccess(memory, thread, address, now));
}

/** What a seq_cst write comes after, if it follows that message. */
export function beforeWrite(memory: Memory, thread: number, address: number, now: Clock, previous: Message): Upto {
  return join(
    join(beforeAccess(memory, thread, address, now), previous.fencesBeforeReads),
    previous.accessesBeforeNext,
  );
}

/** Whether an access may stand just before `next`. `before` is given if it is seq_cst. */
export function mayPrecede(next: Message, now: Clock, before: Upto | undefined): boolean {
  return !followsFence(next, now) && !(before && overlaps(next.afterAccess, before));
}

/** Whether the fences that happen before `now` rule out every place before the message. */
export function followsFence({ afterFence }: Message, now: Clock): boolean {
  const threads = afterFence.length;
  for (let thread = 0; thread < threads; thread++)
    if (afterFence[thread] <= now[FENCES * threads + thread]) return true;
  return false;
}

/** Gives a new message its place between two others, before the write is added. */
export function insertBetween(message: Message, previous: Message, next: Message | undefined): void {
  message.fencesBeforeWrite = previous.fencesBeforeReads;
  message.fencesBeforeReads = previous.fencesBeforeReads;
  message.accessesBeforeWrite = previous.accessesBeforeNext;
  message.accessesBeforeNext = previous.accessesBeforeNext;
  if (!next) return;
  message.afterAccess = next.afterAccess;
  message.afterFence = next.afterFence;
}

/** Adds the thread's latest event, which read or wrote the message at `index`. `before` is given if it is seq_cst. */
export function addAccess(
  memory: Memory,
  thread: number,
  { address, messages }: Location,
  index: number,
  isWrite: boolean,
  before: Upto | undefined,
): void {
  const { now } = memory.views[thread];
  const time = now[thread];
  const next: Message | undefined = messages[index + 1];
  const self = before && withTime(memory.shape.none, thread, time);
  if (before && self) {
    extendPaths(memory, before, fromEvent(next?.afterAccess ?? memory.shape.never, thread, time));
    memory.precedences = [...memory.precedences, { address, thread, time, before: self }];
    for (let i = 1; isWrite && i <= index; i++) {
      messages[i].afterAccess = fromEvent(messages[i].afterAccess, thread, time);
      messages[i].afterFence = fromEvent(messages[i].afterFence, thread, time);
    }
  }
  if (next) extendPaths(memory, partOf(now, FENCES), next.afterFence);

  for (let i = index; i < messages.length; i++) {
    const message = messages[i];
    message.fencesBeforeReads = joinPart(message.fencesBeforeReads, now, FENCES);
    message.accessesBeforeNext = join(message.accessesBeforeNext, self);
    if (i > index || isWrite) message.fencesBeforeWrite = joinPart(message.fencesBeforeWrite, now, FENCES);
    if (i > index) message.accessesBeforeWrite = join(message.accessesBeforeWrite, self);
  }
}

/** Adds the thread's latest event, a seq_cst fence. */
export function addFence(memory: Memory, thread: number): void {
  const { locations, shape } = memory;
  const view = memory.views[thread];
  const time = view.now[thread];
  const now = withTime(view.now, FENCES * shape.threads + thread, time);
  view.now = now;
  let before = withPrecedences(memory, 0, now, join(shape.none, now));
  for (let at = 0; at < locations.length; at++) {
    let isSeen = false;
    let isWritten = false;
    for (let i = locations[at].messages.length - 1; i > 0; i--) {
      const message = locations[at].messages[i];
      isSeen ||= overlaps(message.seen, now);
      isWritten ||= message.time <= now[message.writer];
      if (!isSeen) continue;
      before = join(join(before, message.fencesBeforeWrite), isWritten ? message.accessesBeforeWrite : undefined);
      if (message.afterFence[thread] < time && !(isWritten && message.afterAccess[thread] > time)) continue;
      const edited = memory.edit(at).messages[i];
      edited.afterFence = fromEvent(edited.afterFence, thread, time);
      if (isWritten) edited.afterAccess = fromEvent(edited.afterAccess, thread, time);
    }
    // Every thread has seen the oldest message.
    before = join(before, locations[at].messages[0].fencesBeforeWrite);
  }
  extendPaths(memory, before, fromEvent(shape.never, thread, time));
}

/** Keeps what later fences need from a message that is about to become its word's oldest, or to be dropped. */
export function keepForFences(memory: Memory, message: Message): void {
  precedeFences(memory, message.writer, message.time, message.accessesBeforeWrite);
  message.accessesBeforeWrite = memory.shape.none;
}

/** Keeps what later fences need from a word that is freed or plainly written. The accesses that it had still order them. */
export function keepAllForFences(memory: Memory, { messages }: Location): void {
  precedeFences(memory, 0, 0, messages[0].fencesBeforeWrite);
  for (let i = 1; i < messages.length; i++) {
    keepForThoseWhoSaw(memory, messages[i]);
    precedeFences(memory, messages[i].writer, messages[i].time, messages[i].accessesBeforeWrite);
  }
}

/**
 * Lets a message take the place of the one before it, though some threads have seen only that one. They will count as
 * having seen both, so the fences before the later one are kept apart, for those that really see it.
 */
export function standInFor(memory: Memory, message: Message, dropped: Message): void {
  keepForThoseWhoSaw(memory, message);
  message.fencesForReaders = join(message.fencesForReaders, message.fencesBeforeWrite);
  message.fencesBeforeWrite = dropped.fencesBeforeWrite;
}

/** Any fence that the event happens before comes after `before`. With time 0, every fence does. */
export function precedeFences(memory: Memory, thread: number, time: number, before: Upto): void {
  if (before !== memory.shape.none) memory.precedences = [...memory.precedences, { address: 0, thread, time, before }];
}

function keepForThoseWhoSaw(memory: Memory, { seen, fencesBeforeWrite }: Message): void {
  for (let thread = 0; thread < seen.length; thread++)
    if (seen[thread] !== NEVER) precedeFences(memory, thread, seen[thread], fencesBeforeWrite);
}

function beforeAccess(memory: Memory, thread: number, address: number, now: Clock): Upto {
  const view = memory.views[thread];
  // The event may not have begun yet: `tick` is what brings `arrival` up to date.
  const arrival = address === view.address ? view.arrival : view.now;
  return withTime(joinPart(partOf(now, FENCES), arrival, ELSEWHERE), thread, now[thread]);
}

function withPrecedences(memory: Memory, address: number, now: Clock, before: Upto): Upto {
  let all = before;
  for (const each of memory.precedences)
    if (each.address === address && each.time <= now[each.thread]) all = join(all, each.before);
  return all;
}

/** Whatever leads to any of `sources` now also leads to `targets`. */
function extendPaths(memory: Memory, sources: Upto, targets: From): void {
  const { locations } = memory;
  for (let at = 0; at < locations.length; at++) {
    for (let i = 1; i < locations[at].messages.length; i++) {
      const { afterAccess, afterFence } = locations[at].messages[i];
      if (!overlaps(afterFence, sources)) continue;
      const fromFence = earliest(afterFence, targets);
      const fromAccess = overlaps(afterAccess, sources) ? earliest(afterAccess, targets) : afterAccess;
      if (fromFence === afterFence && fromAccess === afterAccess) continue;
      const edited = memory.edit(at).messages[i];
      edited.afterFence = fromFence;
      edited.afterAccess = fromAccess;
    }
  }
}
