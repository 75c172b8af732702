// One worker's depth-first search, with Tarjan's algorithm as in `DepthFirstSearch`. All the successors of a state are
// made at once, so that their entries in the table come from memory together.
//
// A proof's graph is nearly all one component, so its search leaves the starts of calls out, and takes them up at the
// next level. The cycles that remain are those in which no call returns. To look for starvation, it keeps the starts in
// while the watched thread is within a call. The cycles are then those in which that call does not return.

import {
  ENTRIES,
  LEVEL,
  NOTE_STARVING,
  QUEUES,
  STATES,
  SUSPECT,
  TOO_LARGE,
  WANTED,
  WATCHED,
  WORKSPACES,
} from '../protocol';
import { mayStart } from './clients';
import { ADDED, add, DROPPED, grow, homeOf, isCovered, measureTable } from './finished';
import { hintFinished, hintOpen, seemsOpen } from './hints';
import { noteSearched, putOff, take } from './queues';
import { measureStates, State, takeFingerprint } from './state';
import { firstState, isExcused, isFair } from './steps';
import { expand, expandStarts, SCRATCH_BYTES, STATE_ROOM, useMemory } from './successors';
import { ask, control } from './tables';

const MAX_WALK = 500;
/** The `index` of a child that has been moved to the back once. */
const POSTPONED = -1;

/** A state whose component is not finished. */
@unmanaged
class OpenState {
  fingerprint: u64;
  monitor: i32;
  /** The state before it in its bucket, or 0. */
  previous: i32;

  /** From 1. */
  @inline static at(index: i32): OpenState {
    return changetype<OpenState>(openStates + (index << 4));
  }
}

// A workspace holds scratch memory, the open states with their buckets, and the stack.
let scratch: usize = 0;
let bucketCount = 0;
let maxOpen = 0;
let buckets: usize = 0;
let openStates: usize = 0;
let stack: usize = 0;
let stackEnd: usize = 0;
let isLeader = false;
let random: u32 = 0;

let top: usize = 0;
/** The size of the state that this worker last took from the queue. */
let taken = 0;
export let openCount = 0;
let states = 0;
let entries = 0;
export let transitions: f64 = 0;
/** What was read to fetch entries. Keeping it stops the compiler from dropping the reads. */
export let fetched: u64 = 0;

/** `bytes` is the size of each workspace, a power of two. */
export function join(worker: i32, bytes: i32): void {
  bucketCount = bytes >> 12;
  maxOpen = 3 * (bytes >> 8);
  scratch = WORKSPACES + worker * bytes;
  buckets = scratch + SCRATCH_BYTES;
  openStates = buckets + 4 * bucketCount;
  stack = openStates + 16 * maxOpen;
  stackEnd = scratch + bytes;
  useMemory(scratch, stackEnd);
  isLeader = worker === 0;
  random = 1;
}

function below(bound: i32): i32 {
  random = random * 1664525 + 1013904223;
  return <i32>((<u64>random * <u64>bound) >>> 32);
}

/** One random run, which fills the tables and the record of sharing before the search relies on them. */
export function walk(): void {
  measureStates();
  const state = firstState(stack);
  for (let left = MAX_WALK; left > 0; left--) {
    let end = expand(state, 0, stack + STATE_ROOM);
    if (mayStart(state)) end = expandStarts(state, end);
    let chosen = state;
    for (let child = stack + STATE_ROOM, seen = 1; child < end; child = changetype<State>(child).end)
      if (below(seen++) === 0) chosen = changetype<State>(child);
    if (chosen === state) return;
    chosen.copyTo(stack);
  }
}

/** Begins a round. */
export function start(): void {
  measureStates();
  measureTable();
  memory.fill(buckets, 0, 4 * bucketCount);
  openCount = 0;
  states = 0;
  entries = 0;
  top = 0;
  taken = 0;
  if (control(LEVEL) > 0 || (control(QUEUES) !== 0 && !isLeader)) return;
  const root = firstState(stack);
  takeFingerprint(root, scratch);
  open(root, root.end);
}

/** Opens about `count` more states, and says whether this worker has nothing more to do in the round. */
export function search(count: i32): bool {
  measureTable();
  while (count > 0) {
    if (top === 0) {
      if (!takeRoot()) break;
      count--;
    }
    const state = changetype<State>(top);
    if (state.nextChild === state.childrenEnd) {
      retreat(state);
      continue;
    }
    const child = changetype<State>(state.nextChild);
    state.nextChild = child.end;
    if (isCovered(child.fingerprint, child.monitor)) continue;
    const index = findOpen(child);
    if (index !== 0) {
      link(state, child.movers, index);
      continue;
    }
    if (seemsOpen(child.fingerprint) && child.index !== POSTPONED && postpone(state, child)) continue;
    const before = transitions;
    open(child, state.childrenEnd);
    // With many threads a state may have thousands of successors, and the host must still get to see the clock.
    count = isLeader && control(WANTED) ? 0 : count - 1 - (<i32>(transitions - before) >> 4);
  }
  atomic.add<i32>(STATES << 2, states);
  atomic.add<i32>(ENTRIES << 2, entries);
  states = 0;
  entries = 0;
  return count > 0;
}

function postpone(state: State, child: State): bool {
  if (state.nextChild === state.childrenEnd || state.childrenEnd > stackEnd - 2 * STATE_ROOM) return false;
  const moved = child.copyTo(state.childrenEnd);
  moved.index = POSTPONED;
  state.childrenEnd = moved.end;
  return true;
}

/** The state itself was finished a level ago. It stands on the stack only to hold its starts, in no component. */
function takeRoot(): bool {
  if (control(QUEUES) === 0) return false;
  noteSearched(taken);
  taken = 0;
  const queued = take();
  if (queued === 0) return false;
  const root = changetype<State>(queued).copyTo(stack);
  taken = root.bytes;
  root.index = 1;
  root.lowlink = 1;
  root.moving = 0;
  root.parent = 0;
  root.nextChild = root.end;
  root.childrenEnd = expandStarts(root, root.end);
  fetchEntries(root);
  top = stack;
  return true;
}

export function growTable(capacity: i32): void {
  grow(capacity, top === 0 ? stack : changetype<State>(top).childrenEnd, stackEnd);
}

function bucketOf(fingerprint: u64): usize {
  return buckets + ((<usize>fingerprint & (bucketCount - 1)) << 2);
}

function findOpen(state: State): i32 {
  let index = load<i32>(bucketOf(state.fingerprint));
  for (; index !== 0; index = OpenState.at(index).previous)
    if (OpenState.at(index).fingerprint === state.fingerprint && OpenState.at(index).monitor === state.monitor) break;
  return index;
}

function open(state: State, free: usize): void {
  if (++openCount === maxOpen) ask(TOO_LARGE, 0, 0);
  // A whole component enters the table at once, so each state books its room now.
  entries++;
  const entry = OpenState.at(openCount);
  entry.fingerprint = state.fingerprint;
  entry.monitor = state.monitor;
  entry.previous = load<i32>(bucketOf(state.fingerprint));
  store<i32>(bucketOf(state.fingerprint), openCount);
  hintOpen(state.fingerprint);
  state.index = openCount;
  state.lowlink = openCount;
  state.moving = 0;
  state.parent = top;
  state.nextChild = free;
  top = changetype<usize>(state);

  // `expand` clears these.
  const movers = state.movers;
  let end = expand(state, state.mover, free);
  state.movers = movers;
  if (mayStart(state)) {
    const watched = control(WATCHED) & state.busy;
    if (watched !== 0 && state.thread(ctz(watched)).work.isWatched) end = expandStarts(state, end);
    else putOff(state);
  }
  state.childrenEnd = end;
  fetchEntries(state);
}

function fetchEntries(state: State): void {
  let read: u64 = 0;
  for (let child = state.nextChild, end = state.childrenEnd; child < end; child = changetype<State>(child).end) {
    const home = homeOf(changetype<State>(child).fingerprint);
    read ^= load<u64>(home) ^ load<u64>(home, 56);
    transitions++;
  }
  fetched = read;
}

/** Records that these threads step within the state's component, which reaches back to `lowlink`. */
function link(state: State, moving: i32, lowlink: i32): void {
  state.lowlink = min(state.lowlink, lowlink);
  state.moving |= moving;
  // A component in which a call starves can be vast, so this does not wait for its end.
  noteStarving(state, moving & control(WATCHED));
}

function noteStarving(state: State, moving: i32): void {
  for (; moving !== 0; moving &= moving - 1) {
    const task = state.thread(ctz(moving)).work;
    if (task.isWatched) ask(NOTE_STARVING, task.id, 0);
  }
}

function retreat(state: State): void {
  if (state.lowlink !== state.index) {
    link(changetype<State>(state.parent), state.moving | state.movers, state.lowlink);
  } else {
    if (state.moving !== 0) checkComponent(state);
    for (; openCount >= state.index; openCount--) {
      const entry = OpenState.at(openCount);
      store<i32>(bucketOf(entry.fingerprint), entry.previous);
      const result = add(entry.fingerprint, entry.monitor);
      hintFinished(entry.fingerprint);
      states += <i32>(result !== DROPPED);
      entries -= <i32>(result !== ADDED);
    }
  }
  top = state.parent;
}

/** A cycle is harmless if it is unfair to some thread, and only calls that may block step in it. */
function checkComponent(root: State): void {
  const watched = control(WATCHED);
  noteStarving(root, watched === 0 ? root.moving : root.moving & watched);
  if (watched !== 0) return;
  if (isFair(root, root.moving) && !isExcused(root)) ask(SUSPECT, 0, 0);
  for (let moving = root.moving; moving !== 0; moving &= moving - 1)
    if (!root.thread(ctz(moving)).work.isBlocking) ask(SUSPECT, 0, 0);
}
