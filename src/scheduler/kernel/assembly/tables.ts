// The rows that all workers read. Only the leader writes them, and it links a row in only once the row is whole.

import {
  HAS_PLAIN_STEPS,
  MAX_MONITOR_STATES,
  MONITOR_ROWS,
  MONITOR_STATES,
  ROWS,
  SPARE_REGISTER,
  STATIC_ROWS,
  TOO_LARGE,
  WORKSPACES,
} from '../protocol';
import { READ, WRITE } from './constants';

/** Gives control to the host, which adds what is missing or throws. */
export declare function ask(request: i32, first: i32, second: i32): void;

export function control(word: i32): i32 {
  return load<i32>(word << 2);
}

/** A local state with its blocks left open. Each term is a register's address plus an offset. */
@unmanaged
export class Pattern {
  kind: u8;
  registers: u8;
  isEntry: bool;
  addressRegister: u8;
  operandRegister: u8;
  replacementRegister: u8;
  address: i32;
  operand: i32;
  replacement: i32;
  edges: usize;
  /** Of the block that it allocates. */
  shape: Shape;
  id: i32;
}

@unmanaged
export class Edge {
  /** For each register of `to`, the one that it comes from. */
  sources: v128;
  answer: i32;
  next: usize;
  to: Pattern;
}

/** A struct at one length. The group of each word follows. */
@unmanaged
export class Shape {
  size: i32;

  @inline groupAt(offset: i32): i32 {
    return load<i32>(changetype<usize>(this) + (offset << 2), 4);
  }
}

@unmanaged
export class StaticWord {
  /** 0 if the word is not memory. */
  group: i32;
  /** Its place in a state, from 1, or 0 if it has never changed. */
  cell: i32;
  initial: i32;

  @inline static at(address: i32): StaticWord {
    return changetype<StaticWord>(STATIC_ROWS + (address << 4));
  }
}

@unmanaged
export class Task {
  id: i32;
  thread: i32;
  entry: usize;
  next: usize;
  /** The next of the tasks with which its stage begins. */
  sibling: usize;
  isCall: bool;
  isBlocking: bool;
  isBackground: bool;
  cutsOffBackground: bool;
  /** In a proof: whether it adds an item, and whether it may yet prove wait-free. */
  adds: bool;
  isWatched: bool;
}

/** A proof has an open stage for each standing of its clients. */
@unmanaged
export class Stage {
  first: usize;
  next: usize;
  isSolo: bool;
  isOpen: bool;
  standing: i32;
  /** The threads that have a pair to close. */
  owing: i32;
  /** No add starts while the container may hold this many items. 0 is no limit. */
  cap: i32;
  /** A count, and then that many `Offer`s. */
  offers: usize;
}

@unmanaged
export class Offer {
  task: Task;
  /** Where the clients stand once it has started. */
  stage: Stage;
  /** The threads that must be idle first. */
  waitsFor: i32;
}

export const UNKNOWN: u8 = 2;

@unmanaged
export class MonitorState {
  /** A bit for each configuration, which rules out most subsets at once. */
  signature: u64;
  /** Their numbers, in rising order. */
  configurations: usize;
  count: i32;
  callers: i32;
  events: usize;
  mayBlock: u8;
  /** The most items that the container may hold, or -1 if that is not known yet. */
  items: i32;

  @inline static at(number: i32): MonitorState {
    return changetype<MonitorState>(MONITOR_ROWS + (number << 5));
  }
}

/** A call, known by its task's id, or a return, known by the complement of its pattern's. */
@unmanaged
export class MonitorEdge {
  event: i32;
  next: usize;
  to: i32;
}

let used: usize = ROWS;

export function reserve(bytes: i32): usize {
  const row = used;
  const size = (bytes + 15) & ~15;
  if (row + size > <usize>WORKSPACES) ask(TOO_LARGE, 0, 0);
  used += size;
  memory.fill(row, 0, size);
  return row;
}

export function forgetRows(): void {
  used = ROWS;
}

export function addPattern(id: i32, kind: u8, registers: u8, isEntry: bool, shape: Shape): Pattern {
  const pattern = changetype<Pattern>(reserve(offsetof<Pattern>()));
  pattern.id = id;
  pattern.kind = kind;
  pattern.registers = registers;
  pattern.isEntry = isEntry;
  pattern.shape = shape;
  if (kind === READ || kind === WRITE) atomic.store<i32>(HAS_PLAIN_STEPS << 2, 1);
  return pattern;
}

export function setAddress(pattern: Pattern, register: u8, offset: i32): void {
  pattern.addressRegister = register;
  pattern.address = offset;
}

export function setOperand(pattern: Pattern, register: u8, offset: i32): void {
  pattern.operandRegister = register;
  pattern.operand = offset;
}

export function setReplacement(pattern: Pattern, register: u8, offset: i32): void {
  pattern.replacementRegister = register;
  pattern.replacement = offset;
}

/** `sources` is a list of 32-bit integers, one for each register of `to`. */
export function addEdge(from: Pattern, answer: i32, to: Pattern, sources: usize): void {
  const row = reserve(offsetof<Edge>());
  const edge = changetype<Edge>(row);
  edge.sources = i8x16.splat(-1);
  for (let register: u8 = 0; register < to.registers; register++) {
    const source = load<u8>(sources + (register << 2));
    store<u8>(row + register, source === from.registers ? SPARE_REGISTER : source);
  }
  edge.answer = answer;
  edge.to = to;
  // The answer that came first is likely to be the commonest, so it stays in front.
  let link = changetype<usize>(from) + offsetof<Pattern>('edges');
  while (load<usize>(link) !== 0) link = load<usize>(link) + offsetof<Edge>('next');
  atomic.store<usize>(link, row);
}

export function setStaticWord(address: i32, group: i32, cell: i32, initial: i32): void {
  const word = StaticWord.at(address);
  word.group = group;
  word.cell = cell;
  word.initial = initial;
}

export function addTask(
  id: i32,
  thread: i32,
  next: usize,
  isCall: bool,
  isBlocking: bool,
  isBackground: bool,
  cutsOffBackground: bool,
): Task {
  const task = changetype<Task>(reserve(offsetof<Task>()));
  task.id = id;
  task.thread = thread;
  task.next = next;
  task.isCall = isCall;
  task.isBlocking = isBlocking;
  task.isBackground = isBackground;
  task.cutsOffBackground = cutsOffBackground;
  return task;
}

export function setEntry(task: usize, entry: usize): void {
  atomic.store<usize>(task + offsetof<Task>('entry'), entry);
}

export function addStage(next: usize, isSolo: bool): Stage {
  const stage = changetype<Stage>(reserve(offsetof<Stage>()));
  stage.next = next;
  stage.isSolo = isSolo;
  return stage;
}

export function openStage(stage: Stage, standing: i32, owing: i32, cap: i32): void {
  stage.isOpen = true;
  stage.standing = standing;
  stage.owing = owing;
  stage.cap = cap;
}

export function setOffers(stage: usize, offers: usize): void {
  atomic.store<usize>(stage + offsetof<Stage>('offers'), offers);
}

export function markTask(task: Task, adds: bool, isWatched: bool): void {
  task.adds = adds;
  task.isWatched = isWatched;
}

export function beginWith(stage: Stage, task: Task): void {
  task.sibling = stage.first;
  stage.first = changetype<usize>(task);
}

export function addMonitorState(callers: i32, configurations: usize, count: i32): i32 {
  const number = control(MONITOR_STATES);
  if (number === MAX_MONITOR_STATES) ask(TOO_LARGE, 0, 0);
  const state = MonitorState.at(number);
  let signature: u64 = 0;
  for (let i = 0; i < count; i++) signature |= (<u64>1) << (<u64>load<i32>(configurations + (i << 2)));
  state.signature = signature;
  state.configurations = configurations;
  state.count = count;
  state.callers = callers;
  state.events = 0;
  state.mayBlock = UNKNOWN;
  state.items = -1;
  atomic.store<i32>(MONITOR_STATES << 2, number + 1);
  return number;
}

export function addMonitorEdge(from: i32, event: i32, to: i32): void {
  const state = MonitorState.at(from);
  const row = reserve(offsetof<MonitorEdge>());
  const edge = changetype<MonitorEdge>(row);
  edge.event = event;
  edge.to = to;
  edge.next = state.events;
  atomic.store<usize>(changetype<usize>(state) + offsetof<MonitorState>('events'), row);
}

export function setItems(number: i32, items: i32): void {
  MonitorState.at(number).items = items;
}

export function setMayBlock(number: i32, mayBlock: bool): void {
  MonitorState.at(number).mayBlock = <u8>mayBlock;
}
