// The transitions of a state. `Reduction` shows that every run can be put in this form, over and over: one thread leads
// up to an eager step E; each other thread rides along up to its last step that conflicts with E, if it has one; and E is
// taken. The interpreter stores the states in between. Here the whole of that is one transition.

import { CHECKS_LEAKS, HAS_DESTROY, HAS_PLAIN_STEPS, TOO_LARGE } from '../protocol';
import { isFull, offersOf } from './clients';
import { FREE } from './constants';
import { State, slotAt, takeFingerprint } from './state';
import {
  AFTER_CONFLICT,
  AT_EAGER_STEP,
  assign,
  beginStage,
  bitOf,
  choicesOf,
  IN_PLACE,
  LEAD,
  ONE_TOO_MANY,
  RIDE,
  Run,
  run,
  TAKE,
} from './steps';
import { ask, control, MonitorState, Offer } from './tables';

const MAX_FUSED_STEPS = 256;
const MAX_THREADS = 16;
/** More than the largest state, and no multiple of a page, so that states do not share cache sets. */
export const STATE_ROOM = 0x4940;

// The scratch memory holds the fingerprint's own, a run and a state for each lead, and a state for each rider.
const RUNS = 0x100;
const LEADS = 0x400;
const RIDERS = LEADS + MAX_THREADS * STATE_ROOM;
export const SCRATCH_BYTES = RIDERS + MAX_THREADS * STATE_ROOM;

let scratch: usize = 0;
let room: usize = 0;
let end: usize = 0;

export function useMemory(scratchStart: usize, stackEnd: usize): void {
  scratch = scratchStart;
  room = stackEnd - STATE_ROOM;
}

function runOf(thread: i32): Run {
  return changetype<Run>(scratch + RUNS + thread * 40);
}

function leadOf(thread: i32): State {
  return changetype<State>(scratch + LEADS + thread * STATE_ROOM);
}

/**
 * Writes the successors one after another from `free`, and gives their end. Threads take turns from `first`, those in
 * a call before the others: that reaches the stricter histories first, and they cover the looser ones. A thread that spins in
 * place gets no successor, but joins `state.moving`.
 */
export function expand(state: State, first: i32, free: usize): usize {
  end = free;
  state.movers = 0;
  for (let threads = state.enabled; threads !== 0; threads &= threads - 1) {
    const thread = ctz(threads);
    advance(state, thread, LEAD, 0, changetype<usize>(leadOf(thread)), runOf(thread));
  }
  const callers = MonitorState.at(state.monitor).callers;
  for (let untried = state.enabled, mover = first; untried !== 0; untried &= ~(1 << mover)) {
    const candidates = untried & callers ? untried & callers : untried;
    mover = candidates >> mover ? mover + ctz(candidates >> mover) : ctz(candidates);
    const lead = leadOf(mover);
    if (runOf(mover).ending === IN_PLACE) {
      state.moving |= 1 << mover;
      continue;
    }
    const isAtEagerStep = runOf(mover).ending === AT_EAGER_STEP;
    if (isAtEagerStep) addRiders(lead, mover, possibleRiders(lead, mover));
    if (!isAtEagerStep || mayBeCutOff(lead, mover)) keep(lead.copyTo(end), mover);
  }
  if (state.stage.isOpen && (state.busy | state.stage.owing) === 0) {
    const closed = state.copyTo(end);
    beginStage(closed, state.stage.next);
    keep(closed, 0);
  }
  return end;
}

/** Likewise for a proof's other successors, in which an idle thread has a call but has taken no step of it. */
export function expandStarts(state: State, free: usize): usize {
  end = free;
  const offers = offersOf(state.stage);
  for (let index = 0, count = load<i32>(offers); index < count; index++) {
    const offer = changetype<Offer>(offers + 4 + index * offsetof<Offer>());
    if ((state.busy & offer.waitsFor) !== 0 || (offer.task.adds && isFull(state))) continue;
    const thread = offer.task.thread;
    const started = state.copyTo(end);
    assign(started.thread(thread), changetype<usize>(offer.task));
    started.stage = offer.stage;
    started.enabled |= 1 << thread;
    started.busy |= 1 << thread;
    started.movers = 0;
    keep(started, thread);
  }
  return end;
}

/** What a background thread holds when the scenario ends decides what has leaked. */
function mayBeCutOff(lead: State, mover: i32): bool {
  return lead.thread(mover).work.isBackground && lead.movers !== 0 && !!control(CHECKS_LEAKS) && !!control(HAS_DESTROY);
}

function advance(from: State, mover: i32, way: i32, argument: i32, target: usize, result: Run): State {
  for (let limit = MAX_FUSED_STEPS; ; limit = result.steps - 1) {
    run(from.copyTo(target), mover, way, argument, limit, result);
    if (result.ending !== ONE_TOO_MANY) break;
  }
  return changetype<State>(target);
}

/** Lazy steps commute, so a thread rides by the same steps that it leads by. */
function possibleRiders(lead: State, mover: i32): i32 {
  const thread = lead.thread(mover);
  const kind = thread.pattern.kind;
  if (kind > FREE) return 0;
  const word = bitOf(thread.address);
  // A race needs no change of value.
  const meetsReads = runOf(mover).wouldChange || control(HAS_PLAIN_STEPS) !== 0;
  let riders = 0;
  for (let others = lead.enabled & ~(1 << mover); others !== 0; others &= others - 1) {
    const other = runOf(ctz(others));
    const met =
      kind === FREE
        ? (other.slots >>> <u64>slotAt(thread.address)) & 1
        : word & (other.written | (meetsReads ? other.read : 0));
    if (met !== 0) riders |= others & -others;
  }
  return riders;
}

function addRiders(state: State, mover: i32, riders: i32): void {
  const result = runOf(MAX_THREADS);
  for (let choice = 0, choices = choicesOf(state, state.thread(mover)); choice < choices; choice++)
    keep(advance(state, mover, TAKE, choice, end, result), mover);
  for (; riders !== 0; riders &= riders - 1) {
    const rider = ctz(riders);
    const ridden = state.copyTo(scratch + RIDERS + rider * STATE_ROOM);
    // One step more than it leads by, for the race that its eager step may be in. A thread that spins stops there too.
    for (let left = runOf(rider).steps + 1; left > 0; ) {
      run(ridden, rider, RIDE, mover, left, result);
      // A ride that ends the call is left to the rider's own transition.
      if (result.ending !== AFTER_CONFLICT) break;
      left -= result.steps;
      addRiders(ridden, mover, riders & (riders - 1));
    }
  }
}

function keep(successor: State, mover: i32): void {
  successor.mover = mover;
  takeFingerprint(successor, scratch);
  end = successor.end;
  if (end > room) ask(TOO_LARGE, 0, 0);
}
