// A state is a short run of bytes: this header, each thread, the static words that change, and a slot for each block.

import {
  BLOCK_WORDS,
  CELLS,
  CHECKS_LEAKS,
  HEAP_BASE,
  NEED_CONTENTS,
  SLOT_BITS,
  SLOTS,
  STRONG_CELLS,
  SUSPECT,
  THREADS,
  TOO_LARGE,
} from '../protocol';
import { ADDRESS_MASK } from './constants';
import { ask, control, Pattern, Shape, Stage, Task } from './tables';

/** A block's header is its shape's row, shifted left, and its status. `UNPUBLISHED + thread` is a status too. */
export const FREED = 0;
export const WIPED = 1;
export const LIVE = 2;
export const UNPUBLISHED = 3;
const STATUS_BITS = 5;
const STATUS_MASK = 31;
/** Rows are aligned to 16 bytes. */
const ROW_BITS = 4;

const HEADER_BYTES = 64;

export let threads = 0;
export let cells = 0;
let strongCells = 0;
export let blockWords = 0;
let cellsStart = 0;
/** Where slot 0 would be. */
let blocksStart = 0;
let blockBytes = 0;
let checksLeaks = false;

/** Reads the sizes that hold for this round. */
export function measureStates(): void {
  threads = control(THREADS);
  cells = control(CELLS);
  strongCells = control(STRONG_CELLS);
  blockWords = control(BLOCK_WORDS);
  checksLeaks = control(CHECKS_LEAKS) !== 0;
  cellsStart = HEADER_BYTES + threads * 32;
  blockBytes = (blockWords + 1) << 2;
  blocksStart = cellsStart + (cells << 2) - blockBytes;
}

@unmanaged
export class Thread {
  /** The slot of each block that it holds, and then zeros. */
  registers: v128;
  pattern: Pattern;
  task: usize;
  /** 0 if it is not waiting, its place in the queue from 1 up, or -1 once it has been woken. */
  waiting: i32;
  /** Only a statistic. */
  stepsInCall: i32;

  @inline slotIn(register: u8): i32 {
    return load<u8>(changetype<usize>(this) + register);
  }

  @inline get address(): i32 {
    return this.pattern.address + (this.slotIn(this.pattern.addressRegister) << SLOT_BITS);
  }

  @inline get operand(): i32 {
    return this.pattern.operand + (this.slotIn(this.pattern.operandRegister) << SLOT_BITS);
  }

  @inline get replacement(): i32 {
    return this.pattern.replacement + (this.slotIn(this.pattern.replacementRegister) << SLOT_BITS);
  }

  @inline get work(): Task {
    return changetype<Task>(this.task);
  }
}

@unmanaged
export class Block {
  header: i32;

  @inline get status(): i32 {
    return this.header & STATUS_MASK;
  }

  @inline set status(status: i32) {
    this.header = (this.header & ~STATUS_MASK) | status;
  }

  @inline get shape(): Shape {
    return changetype<Shape>((this.header >>> STATUS_BITS) << ROW_BITS);
  }

  @inline wordAt(offset: i32): usize {
    return changetype<usize>(this) + 4 + (offset << 2);
  }

  @inline reset(shape: Shape, status: i32): void {
    this.header = ((changetype<i32>(shape) >>> ROW_BITS) << STATUS_BITS) | status;
    for (let offset = 0; offset < blockWords; offset++) store<i32>(this.wordAt(offset), 0);
  }
}

@unmanaged
export class State {
  /** The slots in use, a bit each. Bit 0 is always set. */
  slots: u64;
  /** Of everything but the monitor. */
  fingerprint: u64;
  monitor: i32;
  stage: Stage;
  enabled: i32;
  /** The callers that have work left in this stage. */
  busy: i32;
  // The transition that led here: the thread that it was for, and all that took steps in it.
  mover: i32;
  movers: i32;
  // The search's own.
  parent: usize;
  nextChild: usize;
  childrenEnd: usize;
  index: i32;
  lowlink: i32;
  /** The threads that step within its component. */
  moving: i32;

  @inline thread(thread: i32): Thread {
    return changetype<Thread>(changetype<usize>(this) + HEADER_BYTES + (thread << 5));
  }

  /** From 1. */
  @inline cell(cell: i32): usize {
    return changetype<usize>(this) + cellsStart + (cell << 2) - 4;
  }

  @inline block(slot: i32): Block {
    return changetype<Block>(changetype<usize>(this) + blocksStart + slot * blockBytes);
  }

  @inline get end(): usize {
    return (changetype<usize>(this.block(SLOTS - <i32>clz(this.slots))) + 15) & ~15;
  }

  @inline get bytes(): i32 {
    return <i32>(this.end - changetype<usize>(this));
  }

  @inline copyTo(target: usize): State {
    const source = changetype<usize>(this);
    for (let at: usize = 0, size = this.end - source; at < size; at += 16)
      v128.store(target + at, v128.load(source + at));
    return changetype<State>(target);
  }

  takeSlot(): i32 {
    const slot = <i32>ctz(~this.slots);
    if (slot === SLOTS) ask(TOO_LARGE, 0, 0);
    this.slots |= (<u64>1) << (<u64>slot);
    return slot;
  }
}

export function slotAt(address: i32): i32 {
  return (address - HEAP_BASE) >>> SLOT_BITS;
}

export function offsetAt(address: i32): i32 {
  return address & ((1 << SLOT_BITS) - 1);
}

/** The slot that a value points to, or 0 if it is no pointer. Learning refuses any integer that looks like one. */
export function slotOf(value: i32): i32 {
  const slot = slotAt(value & ADDRESS_MASK);
  return select(slot, 0, <u32>slot < <u32>SLOTS);
}

/** One round is a bijection on all 64 bits, and spreads the word over more bits than the next word can cancel. */
function absorb(hash: u64, word: i32): u64 {
  return rotl<u64>((hash ^ <u64>(<u32>word)) * 0x9e3779b97f4a7c15, 32);
}

/**
 * Hashes a state with its blocks numbered in order of first reach, from static words and then from threads, and gives
 * up the slots of those that nothing reaches. `scratch` has room for two bytes a slot, and one more.
 *
 * A block that only guards and lists of retired nodes point to is assumed never to be read again, and its contents are
 * wiped. A step on such a block withdraws the assumption, as does a leak, which the wiping may have caused.
 */
export function takeFingerprint(state: State, scratch: usize): void {
  const numbers = scratch;
  const order = scratch + SLOTS;
  const zeros = i8x16.splat(0);
  // Slot 0 has a number, so that an integer is never new.
  v128.store(numbers, i8x16.replace_lane(zeros, 0, <i8>SLOTS));
  v128.store(numbers, zeros, 16);
  v128.store(numbers, zeros, 32);
  v128.store(numbers, zeros, 48);
  let hash = absorb(0x243f6a8885a308d3, changetype<i32>(state.stage));
  let reached: u64 = 1;
  let found = 0;
  let visited = 0;
  let thread = 0;
  let word = state.cell(1);
  let end = state.cell(strongCells + 1);
  while (true) {
    // No branch here depends on a value, since none could be predicted.
    for (; word < end; word += 4) {
      const value = load<i32>(word);
      const slot = slotOf(value);
      const known = <i32>load<u8>(numbers + slot);
      store<u8>(order + found, slot);
      found += <i32>(known === 0);
      const number = select(known, found, known !== 0);
      store<u8>(numbers + slot, number);
      hash = absorb(hash, value + (((number & (SLOTS - 1)) - slot) << SLOT_BITS));
    }
    if (visited === found) {
      for (; thread < threads; thread++) {
        const each = state.thread(thread);
        hash = absorb(absorb(hash, changetype<i32>(each.pattern)), ((<i32>each.task) << 1) + (each.waiting & 31));
        let packed = 0;
        for (let register: u8 = 0, count = each.pattern.registers; register < count; register++) {
          const slot = each.slotIn(register);
          const known = <i32>load<u8>(numbers + slot);
          store<u8>(order + found, slot);
          found += <i32>(known === 0);
          const number = select(known, found, known !== 0);
          store<u8>(numbers + slot, number);
          packed = (packed << 6) | number;
          if (register === 4 || register === 9) {
            hash = absorb(hash, packed);
            packed = 0;
          }
        }
        hash = absorb(hash, packed);
      }
      if (visited === found) break;
    }
    const slot = <i32>load<u8>(order + visited++);
    const block = state.block(slot);
    reached |= (<u64>1) << (<u64>slot);
    hash = absorb(hash, block.header);
    word = block.wordAt(0);
    end = block.wordAt(block.shape.size);
  }
  for (let cell = strongCells + 1; cell <= cells; cell++) {
    const value = load<i32>(state.cell(cell));
    const slot = slotOf(value);
    if (load<u8>(numbers + slot) === 0) {
      const block = state.block(slot);
      if (block.status > WIPED) block.reset(block.shape, WIPED);
      store<u8>(numbers + slot, ++found);
      reached |= (<u64>1) << (<u64>slot);
      hash = absorb(hash, block.header);
    }
    hash = absorb(hash, value + (((<i32>load<u8>(numbers + slot) & (SLOTS - 1)) - slot) << SLOT_BITS));
  }
  if (checksLeaks) {
    for (let lost = state.slots & ~reached; lost !== 0; lost &= lost - 1)
      if (state.block(<i32>ctz(lost)).status !== FREED) ask(strongCells < cells ? NEED_CONTENTS : SUSPECT, 0, 0);
  }
  state.slots = reached;
  hash = (hash ^ (hash >>> 29)) * 0xbf58476d1ce4e5b9;
  hash ^= hash >>> 32;
  // The table takes 0 for an empty entry.
  state.fingerprint = hash >>> 32 === 0 ? hash | ((<u64>1) << 32) : hash;
}
