// What atomic accesses and fences do under RC11: Lahav, Vafeiadis, Kang, Hur and Dreyer, "Repairing sequential
// consistency in C/C++11", 2017. A load takes one of its word's messages, and a store takes a place among them.
//
// Whether a step is allowed depends only on who read what and on each word's order, never on when the steps ran. So
// any two steps of different threads may change places, unless one reads what the other wrote. movers.ts relies on it.

import { acquires, isSeqCst, Order, releases } from '../../memory/orders.ts';
import { type Clock, fromEvent, join, joinIfAny, overlaps } from './clocks.ts';
import { insertAt, type Location, type Memory, Message } from './memory.ts';
import {
  addAccess,
  addFence,
  beforeRead,
  beforeWrite,
  followsFence,
  insertBetween,
  mayPrecede,
  precedeFences,
} from './seq-cst.ts';

/** The index of the oldest message that a thread with this clock may still read, or write after. */
export function oldestFor({ messages }: Location, now: Clock): number {
  let index = messages.length - 1;
  while (index > 0 && !overlaps(messages[index].seen, now) && !followsFence(messages[index], now)) index--;
  return index;
}

/** For a message that is not too old. */
export function mayRead(memory: Memory, thread: number, location: Location, index: number, order: number): boolean {
  const { address, messages } = location;
  if (index === messages.length - 1) return true;
  const now = clockAfterReading(memory, thread, messages[index], order);
  return mayPrecede(messages[index + 1], now, isSeqCst(order) ? beforeRead(memory, thread, address, now) : undefined);
}

/** Whether a write may come just after the message. With `isUpdate`, its step has also read that message. */
export function mayWrite(
  memory: Memory,
  thread: number,
  { address, messages }: Location,
  index: number,
  order: number,
  isUpdate: boolean,
): boolean {
  if (index === messages.length - 1) return true;
  if (messages[index + 1].isUpdate) return false;
  const now = isUpdate ? clockAfterReading(memory, thread, messages[index], order) : memory.views[thread].now;
  const before = isSeqCst(order) ? beforeWrite(memory, thread, address, now, messages[index]) : undefined;
  return mayPrecede(messages[index + 1], now, before);
}

export function read(memory: Memory, thread: number, location: Location, index: number, order: number): void {
  const { address, messages } = location;
  const message = messages[index];
  const time = memory.tick(thread, address);
  acquire(memory, thread, message.clock, order);
  message.seen = fromEvent(message.seen, thread, time);
  precedeFences(memory, thread, time, message.fencesForReaders);
  const before = isSeqCst(order) ? beforeRead(memory, thread, address, memory.views[thread].now) : undefined;
  addAccess(memory, thread, location, index, false, before);
}

/** Puts a message just after the one at `index`. */
export function write(
  memory: Memory,
  thread: number,
  location: Location,
  index: number,
  value: number,
  order: number,
  isUpdate: boolean,
): Message {
  const { address, messages } = location;
  const previous = messages[index];
  const time = memory.tick(thread, address);
  const { now, released } = memory.views[thread];
  if (releases(order)) {
    const heads = (location.heads ?? memory.shape.noHeads).slice();
    heads[thread] = now;
    location.heads = heads;
  }

  const message = new Message(value, thread, time, memory.shape);
  message.isUpdate = isUpdate;
  message.seen = fromEvent(message.seen, thread, time);
  message.clock = joinIfAny(joinIfAny(location.heads?.[thread], released), isUpdate ? previous.clock : undefined);
  insertBetween(message, previous, messages[index + 1]);
  insertAt(messages, index + 1, message);
  const before = isSeqCst(order) ? beforeWrite(memory, thread, address, now, previous) : undefined;
  addAccess(memory, thread, location, index + 1, true, before);
  return message;
}

export function fence(memory: Memory, thread: number, order: number): void {
  const view = memory.views[thread];
  memory.tick(thread, 0);
  if (acquires(order)) {
    view.now = join(view.now, view.acquirable);
    view.acquirable = undefined;
  }
  if (isSeqCst(order)) addFence(memory, thread);
  if (releases(order)) view.released = view.now;
}

/** It happens before each heavy fence that has not yet reached the thread, and after each that has. */
export function lightFence(memory: Memory, thread: number): void {
  const view = memory.views[thread];
  memory.tick(thread, 0);
  view.now = join(view.now, view.atLightFence);
  view.atLightFence = undefined;
  view.lightlyReleased = view.now;
}

/** A heavy fence is this for every other thread, in any order, between two seq_cst fences. */
export function interrupt(memory: Memory, thread: number, other: number): void {
  const [view, target] = [memory.views[thread], memory.views[other]];
  target.atLightFence = joinIfAny(target.atLightFence, view.now);
  acquire(memory, thread, target.lightlyReleased, Order.relaxed);
}

/** Learns a clock now, or at the next acquire fence, as the order says. */
export function acquire(memory: Memory, thread: number, clock: Clock | undefined, order: number): void {
  const view = memory.views[thread];
  if (acquires(order)) view.now = join(view.now, clock);
  else view.acquirable = joinIfAny(view.acquirable, clock);
}

function clockAfterReading(memory: Memory, thread: number, { clock }: Message, order: number): Clock {
  const { now } = memory.views[thread];
  return acquires(order) ? join(now, clock) : now;
}
