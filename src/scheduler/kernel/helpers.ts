// How the leader and its helpers take turns. A helper runs only the kernel, and asks the leader for what the tables lack.

import type { KernelMemory } from './kernel.ts';
import { CAPACITY, CLOSED, ENTRIES, INSIDE, MAILBOX_WORDS, MAILBOXES, ROUND, WANTED } from './protocol.ts';

/** How many states a worker opens between looks at the others. */
export const SLICE = 1024;
export const MAX_LOAD = 0.8;

/** What the leader leaves in a mailbox. */
const ANSWERED = 0;
const ABANDONED = -1;
/** Most answers come sooner than a sleeping thread would wake. */
const SPINS = 20_000;

/** All that a helper needs to join a search. */
export interface Brief {
  readonly module: object;
  readonly memory: KernelMemory;
  readonly worker: number;
  readonly workspaceBytes: number;
}

/** The search is starting again, so a helper's request gets no answer. */
export class Abandoned extends Error {}

export function isCrowded(control: Int32Array): boolean {
  return Atomics.load(control, ENTRIES) > MAX_LOAD * Atomics.load(control, CAPACITY);
}

function mailboxOf(worker: number): number {
  return MAILBOXES + MAILBOX_WORDS * worker;
}

export function callLeader(control: Int32Array): void {
  Atomics.store(control, WANTED, 1);
  Atomics.notify(control, WANTED);
}

export function askLeader(control: Int32Array, worker: number, request: number, first: number, second: number): void {
  const mailbox = mailboxOf(worker);
  control[mailbox + 1] = first;
  control[mailbox + 2] = second;
  Atomics.store(control, mailbox, request);
  callLeader(control);
  for (let spins = 0; Atomics.load(control, mailbox) === request; spins++)
    if (spins > SPINS) Atomics.wait(control, mailbox, request);
  if (control[mailbox] === ABANDONED) throw new Abandoned();
}

/** A helper waits until it may search, and learns the round. */
export function enter(control: Int32Array): number {
  for (;;) {
    Atomics.add(control, INSIDE, 1);
    if (Atomics.load(control, CLOSED) === 0 && !isCrowded(control)) return Atomics.load(control, ROUND);
    leave(control);
    // A crowded table is about to be closed, if it is not yet.
    if (Atomics.wait(control, CLOSED, 1) === 'not-equal') Atomics.wait(control, CLOSED, 0, 1);
  }
}

export function leave(control: Int32Array): void {
  Atomics.sub(control, INSIDE, 1);
  if (Atomics.load(control, CLOSED) !== 0) callLeader(control);
}

/** The leader deals with the requests that are waiting. Without `answer`, it abandons them. */
export function serve(
  control: Int32Array,
  jobs: number,
  answer?: (request: number, first: number, second: number) => void,
): void {
  Atomics.store(control, WANTED, 0);
  for (let worker = 1; worker < jobs; worker++) {
    const mailbox = mailboxOf(worker);
    const request = Atomics.load(control, mailbox);
    if (request <= 0) continue;
    answer?.(request, control[mailbox + 1], control[mailbox + 2]);
    Atomics.store(control, mailbox, answer ? ANSWERED : ABANDONED);
    Atomics.notify(control, mailbox);
  }
}
