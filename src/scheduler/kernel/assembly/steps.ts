// What `Machine` does, on a state of the kernel's. Where the machine would report a fault, this only raises a suspicion.

import {
  ALLOWS_BLOCKED,
  CHECKS_LEAKS,
  FIRST_STAGE,
  FIRST_VALUES,
  HAS_DESTROY,
  HAS_PLAIN_STEPS,
  HEAP_BASE,
  LONGEST_CALL,
  NEED_CALL,
  NEED_CELL,
  NEED_CONTENTS,
  NEED_ENTRY,
  NEED_MAY_BLOCK,
  NEED_RETURN,
  NEED_ROOM,
  NOTE_STARVING,
  REUSES_MEMORY,
  ROWS,
  SLOT_BITS,
  SUSPECT,
} from '../protocol';
import { ALLOC, CAS, CHOOSE, FREE, READ, RETURNED, STORE, THROWN, WAIT, WRITE } from './constants';
import { edgeFor, registersAfter, valueAfter } from './effects';
import { classify, EAGER, HIDDEN, interferes, trustsPointers } from './reduction';
import { blockWords, cells, FREED, LIVE, State, slotAt, slotOf, Thread, threads, UNPUBLISHED, WIPED } from './state';
import { ask, control, MonitorEdge, MonitorState, Pattern, Shape, Stage, StaticWord, Task, UNKNOWN } from './tables';

const WOKEN = -1;

function suspect(): void {
  ask(SUSPECT, 0, 0);
}

export function firstState(at: usize): State {
  const state = changetype<State>(at);
  state.slots = 1;
  memory.fill(at + 8, 0, state.end - at - 8);
  for (let thread = 0; thread < threads; thread++) assign(state.thread(thread), 0);
  memory.copy(state.cell(1), FIRST_VALUES, cells << 2);
  beginStage(state, control(FIRST_STAGE));
  return state;
}

/** How many alternatives a thread's next step has. An allocation may take a fresh block, or any freed one in reach. */
export function choicesOf(state: State, thread: Thread): i32 {
  const pattern = thread.pattern;
  if (pattern.kind === CHOOSE) return pattern.operand;
  return pattern.kind === ALLOC && control(REUSES_MEMORY) ? 1 + <i32>popcnt(reusable(state, pattern.shape)) : 1;
}

// The ways in which a thread can run. successors.ts puts them together.
/** It takes its lazy and hidden steps, up to its next eager one. */
export const LEAD = 0;
/** Likewise, but it stops after a step that conflicts with the next step of another thread. */
export const RIDE = 1;
/** It takes its next step, and the hidden ones that follow. */
export const TAKE = 2;

// How a run ends.
export const AT_EAGER_STEP = 0;
export const AFTER_CONFLICT = 1;
/** The call has returned, or the thread sleeps, spins or has reached the limit. */
export const OVER = 2;
/** The last step ends the scenario, and must be left for a transition of its own. */
export const ONE_TOO_MANY = 3;
/** It took one step, which changed nothing at all. */
export const IN_PLACE = 4;

/** What a run did. */
@unmanaged
export class Run {
  /** A bit for each word that a lazy step read or wrote, by `bitOf`, and for each block's slot. */
  read: u64;
  written: u64;
  slots: u64;
  steps: i32;
  ending: i32;
  /** Whether the eager step at which it stopped would change its word. */
  wouldChange: bool;
}

export function bitOf(address: i32): u64 {
  return (<u64>1) << (<u64>(address + (address >>> SLOT_BITS) * 5));
}

/** Moves a thread on, in place. `argument` is the other thread for `RIDE`, and the choice for `TAKE`. */
export function run(state: State, mover: i32, way: i32, argument: i32, limit: i32, result: Run): void {
  const thread = state.thread(mover);
  const task = thread.work;
  const from = thread.pattern;
  const fromRegisters = thread.registers;
  const isObserved = !state.stage.isSolo;
  const startsCall = from.isEntry && task.isCall && thread.waiting === 0;
  result.read = 0;
  result.written = 0;
  result.slots = 0;

  let ending = OVER;
  let pattern = from;
  let landmark = from;
  let landmarkRegisters = fromRegisters;
  let steps = 0;
  let isClosed = false;
  while (pattern.kind < RETURNED && steps < limit) {
    const kind = pattern.kind;
    const isTaken = way === TAKE && steps === 0;
    // The alternatives of a step are tried in the way that an eager step is.
    if (kind >= ALLOC && !isTaken && choicesOf(state, thread) > 1) {
      if (!isClosed) ending = AT_EAGER_STEP;
      result.wouldChange = false;
      break;
    }

    // Find the word once, for both the reduction and the step.
    const address = thread.address;
    let word: usize = 0;
    let group = 0;
    let status = LIVE;
    let old = 0;
    if (kind < FREE) {
      if (pattern.addressRegister < pattern.registers) {
        const block = state.block(thread.slotIn(pattern.addressRegister));
        const offset = pattern.address - HEAP_BASE;
        if (<u32>offset >= <u32>block.shape.size) suspect();
        word = block.wordAt(offset);
        group = block.shape.groupAt(offset);
        status = block.status;
        if (status === WIPED) ask(NEED_CONTENTS, 0, 0);
        old = load<i32>(word);
      } else {
        if (<u32>address >= <u32>HEAP_BASE || StaticWord.at(address).group === 0) suspect();
        const row = StaticWord.at(address);
        group = row.group;
        if (row.cell !== 0) word = state.cell(row.cell);
        old = word === 0 ? row.initial : load<i32>(word);
      }
    }
    const written = kind <= READ ? old : valueAfter(thread, old);

    if (kind < FREE && control(HAS_PLAIN_STEPS)) {
      checkRaces(state, mover, address, old);
      result.read |= bitOf(address);
    }

    if (isTaken) {
      isClosed = true;
    } else if (isObserved) {
      const role = classify(state, mover, kind, address, group, status, old, written);
      if (role !== HIDDEN) {
        if (isClosed) break;
        if (role === EAGER) {
          ending = AT_EAGER_STEP;
          result.wouldChange = written !== old;
          break;
        }
        if (written === old) result.read |= bitOf(address);
        else result.written |= bitOf(address);
        result.slots |= (<u64>1) << (<u64>thread.slotIn(pattern.addressRegister));
        if (way === RIDE && interferes(thread, state.thread(argument), old)) {
          isClosed = true;
          ending = AFTER_CONFLICT;
        }
      }
    }

    let value = old;
    if (kind >= FREE) {
      value = stepOnHeap(state, mover, isTaken ? argument : 0);
    } else if (kind === WAIT && thread.waiting !== 0) {
      thread.waiting = 0;
      value = 1;
    } else {
      if (status === FREED) suspect();
      if (kind >= WAIT) {
        value = kind === WAIT ? wait(state, mover, old) : notify(state, address, thread.operand);
      } else if (kind === CAS && old !== thread.operand) {
        value = 0;
      } else if (kind > READ) {
        if (word !== 0) store<i32>(word, written);
        else if (written !== old) ask(NEED_CELL, address, 0);
        const slot = slotOf(written);
        if (slot !== 0 && state.block(slot).status === UNPUBLISHED + mover) state.block(slot).status = LIVE;
        value = kind === CAS ? 1 : kind <= WRITE ? 0 : old;
      }
    }
    steps++;
    if (thread.waiting > 0) break;

    const edge = edgeFor(thread, value);
    const registers = registersAfter(thread, edge, value);
    pattern = edge.to;
    thread.pattern = pattern;
    thread.registers = registers;
    if (pattern === from && !v128.any_true(v128.xor(registers, fromRegisters))) {
      if (way === LEAD && steps === 1 && kind < WAIT && written === old && slotOf(old) === 0) ending = IN_PLACE;
      break;
    }
    if (pattern === landmark && !v128.any_true(v128.xor(registers, landmarkRegisters))) break;
    if ((steps & (steps - 1)) === 0) {
      landmark = pattern;
      landmarkRegisters = registers;
    }
  }
  const hasEnded = pattern.kind >= RETURNED;
  // The step that ends the scenario conflicts with every step of a background thread.
  const isCut = pattern.kind === RETURNED && task.cutsOffBackground && steps > 1;
  result.steps = steps;
  result.ending = isCut ? ONE_TOO_MANY : hasEnded ? OVER : ending;
  if (isCut || (hasEnded && way === RIDE) || (steps === 0 && !hasEnded)) return;
  state.movers |= 1 << mover;
  thread.stepsInCall += steps;
  if (startsCall) observe(state, NEED_CALL, task.id, task.id);
  // Only now does the monitor know of a call that sleeps in its first step.
  if (thread.waiting > 0) checkDeadlock(state);
  if (hasEnded) finish(state, mover);
}

function stepOnHeap(state: State, mover: i32, choice: i32): i32 {
  const thread = state.thread(mover);
  const pattern = thread.pattern;
  // Under sequential consistency a fence does nothing, like a `choose` with one alternative.
  if (pattern.kind >= CHOOSE) return choice;
  if (pattern.kind === FREE) {
    if (pattern.addressRegister >= pattern.registers || pattern.address !== HEAP_BASE) suspect();
    const block = state.block(slotAt(thread.address));
    if (block.status === FREED) suspect();
    block.reset(block.shape, FREED);
    return 0;
  }
  if (pattern.shape.size > blockWords) ask(NEED_ROOM, pattern.shape.size, 0);
  let slot: i32;
  if (choice === 0) {
    slot = state.takeSlot();
  } else {
    let slots = reusable(state, pattern.shape);
    for (let passed = 1; passed < choice; passed++) slots &= slots - 1;
    slot = <i32>ctz(slots);
  }
  state.block(slot).reset(pattern.shape, trustsPointers() ? UNPUBLISHED + mover : LIVE);
  return HEAP_BASE + (slot << SLOT_BITS);
}

function reusable(state: State, shape: Shape): u64 {
  let found: u64 = 0;
  for (let slots = state.slots & ~1; slots !== 0; slots &= slots - 1) {
    const block = state.block(<i32>ctz(slots));
    if (block.status === FREED && block.shape === shape) found |= slots & -slots;
  }
  return found;
}

function checkRaces(state: State, mover: i32, address: i32, old: i32): void {
  const thread = state.thread(mover);
  for (let others = state.enabled & ~(1 << mover); others !== 0; others &= others - 1) {
    const other = state.thread(ctz(others));
    const overlaps = other.address === address && accesses(other) && accesses(thread);
    if (overlaps && (isPlain(thread) || isPlain(other)) && (writes(thread, old) || writes(other, old))) suspect();
  }
}

function accesses(thread: Thread): bool {
  return thread.pattern.kind < WAIT || (thread.pattern.kind === WAIT && thread.waiting === 0);
}

function isPlain(thread: Thread): bool {
  return thread.pattern.kind === READ || thread.pattern.kind === WRITE;
}

function writes(thread: Thread, old: i32): bool {
  const kind = thread.pattern.kind;
  return kind === CAS ? old === thread.operand : kind >= STORE && kind < WAIT;
}

function wait(state: State, mover: i32, old: i32): i32 {
  const thread = state.thread(mover);
  if (old !== thread.operand) return 0;
  let place = 1;
  for (let other = 0; other < threads; other++)
    if (state.thread(other).waiting > 0 && state.thread(other).address === thread.address) place++;
  thread.waiting = place;
  state.enabled &= ~(1 << mover);
  if (!thread.work.isBlocking) suspect();
  if (thread.work.isWatched) ask(NOTE_STARVING, thread.work.id, 0);
  return 0;
}

function notify(state: State, address: i32, count: i32): i32 {
  let woken = 0;
  for (let other = 0; other < threads; other++) {
    const thread = state.thread(other);
    const place = thread.waiting;
    if (place <= 0 || thread.address !== address) continue;
    thread.waiting = place > count ? place - count : WOKEN;
    if (place > count) continue;
    state.enabled |= 1 << other;
    woken++;
  }
  return woken;
}

function checkDeadlock(state: State): void {
  if (isFair(state, 0) && !isExcused(state)) suspect();
}

/** Whether `moving` has every thread that is due a turn. One that owes the second call of a pair is. */
export function isFair(state: State, moving: i32): bool {
  return ((state.enabled | (state.stage.owing & ~state.busy)) & ~moving) === 0;
}

/** Whether no call is waiting, or the search allows calls to wait for ever where the specification does, as here. */
export function isExcused(state: State): bool {
  if (state.stage.isOpen && state.busy === 0) return true;
  if (!control(ALLOWS_BLOCKED)) return false;
  const monitor = MonitorState.at(state.monitor);
  while (monitor.mayBlock === UNKNOWN) ask(NEED_MAY_BLOCK, state.monitor, 0);
  return monitor.mayBlock === 1;
}

/** Moves the monitor on. The host raises the suspicion if no linearization is left. */
function observe(state: State, request: i32, id: i32, event: i32): void {
  while (true) {
    let row = atomic.load<usize>(changetype<usize>(MonitorState.at(state.monitor)) + offsetof<MonitorState>('events'));
    for (; row !== 0; row = changetype<MonitorEdge>(row).next) {
      if (changetype<MonitorEdge>(row).event !== event) continue;
      state.monitor = changetype<MonitorEdge>(row).to;
      return;
    }
    ask(request, state.monitor, id);
  }
}

function finish(state: State, mover: i32): void {
  const thread = state.thread(mover);
  const task = thread.work;
  if (thread.pattern.kind === THROWN) suspect();
  if (task.isCall) {
    if (thread.stepsInCall > control(LONGEST_CALL)) store<i32>(LONGEST_CALL << 2, thread.stepsInCall);
    observe(state, NEED_RETURN, thread.pattern.id, ~thread.pattern.id);
  }
  assign(thread, task.next);
  if (task.next !== 0) return;
  state.enabled &= ~(1 << mover);
  state.busy &= ~(1 << mover);
  if (state.busy === 0 && !state.stage.isOpen) beginStage(state, state.stage.next);
  else checkDeadlock(state);
}

export function beginStage(state: State, first: usize): void {
  for (let stage = first; stage !== 0; stage = state.stage.next) {
    state.stage = changetype<Stage>(stage);
    for (let row = state.stage.first; row !== 0; row = changetype<Task>(row).sibling) {
      const task = changetype<Task>(row);
      assign(state.thread(task.thread), row);
      state.enabled |= 1 << task.thread;
      if (!task.isBackground) state.busy |= 1 << task.thread;
    }
    if (state.busy !== 0 || state.stage.isOpen) return;
  }
  state.enabled = 0;
  // What `destroy` has left is a leak even if static memory points to it. The fingerprint then finds it out of reach.
  if (control(CHECKS_LEAKS) && control(HAS_DESTROY)) memory.fill(state.cell(1), 0, cells << 2);
}

export function assign(thread: Thread, row: usize): void {
  const task = changetype<Task>(row);
  while (row !== 0 && task.entry === 0) ask(NEED_ENTRY, task.id, 0);
  // The first row is the pattern of a thread with nothing to do.
  thread.pattern = changetype<Pattern>(row === 0 ? <usize>ROWS : task.entry);
  thread.registers = i8x16.splat(0);
  thread.task = row;
  thread.stepsInCall = 0;
}
