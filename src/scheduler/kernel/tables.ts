// Fills the kernel's tables as it asks. All that they say comes from the patterns, the monitor and the task list.

import type { Machine } from '../../machine/machine.ts';
import { generatorsOf } from '../../machine/models.ts';
import type { Pattern, Patterns } from '../../machine/renaming/patterns.ts';
import { CONSTANT, type Term } from '../../machine/renaming/terms.ts';
import { Sharing } from '../../machine/sharing.ts';
import type { Task } from '../../machine/tasks.ts';
import { GROUPS, LIVE } from '../../memory/heap.ts';
import { ADDRESS_MASK } from '../../memory/pointers.ts';
import type { StructLayout, WordType } from '../../memory/struct.ts';
import type { Answer, Invocation, MonitorState } from '../../spec/monitor.ts';
import { coversStep } from './coverage.ts';
import type { Kernel, KernelMemory, Row } from './kernel.ts';
import * as P from './protocol.ts';

/** Past these, learning under several namings costs more than the kernel saves. */
const MAX_PATTERNS = 50_000;
const MAX_DEPTH = 400;
const MAX_BLOCK_WORDS = 64;
/** Pointers that are meant to be compared or freed, and not followed. */
const WEAK_TYPES: readonly WordType[] = ['guard', 'retired'];

/** The kernel has met a run that may be a violation, or that it does not cover. The interpreter must decide. */
export class HandOver extends Error {
  readonly isSuspicion: boolean;

  constructor(reason: string, isSuspicion = false) {
    super(reason);
    this.isSuspicion = isSuspicion;
  }
}

/** States must hold more, so those made so far are of no use. */
export class Outgrown extends Error {}

export class Tables {
  readonly sharing: Sharing;
  protected readonly kernel: Kernel;
  protected readonly words: Int32Array;
  protected readonly machine: Machine;
  protected readonly stageRows: Row[] = [];
  protected readonly monitorStates: MonitorState[] = [];
  private readonly patterns: Patterns;
  private readonly patternRows = new Map<Pattern, Row>();
  private readonly taskRows: Row[] = [];
  private readonly shapeRows = new Map<string, Row>();
  private readonly monitorNumbers = new Map<MonitorState, number>();
  /** The static addresses that have been seen to change. */
  private readonly cells: number[] = [];
  private blockWords = 0;
  private wipesBlocks = true;
  private readonly sources: Row;

  constructor(
    { kernel, memory }: { kernel: Kernel; memory: KernelMemory },
    machine: Machine,
    patterns: Patterns,
    allowBlocked: boolean,
  ) {
    const { assembly } = machine.model.program;
    const words = new Int32Array(memory.buffer, 0, P.WORKSPACES / 4);
    this.kernel = kernel;
    this.words = words;
    this.machine = machine;
    this.patterns = patterns;
    this.sharing = new Sharing(words.subarray(P.SHARING / 4, P.OPEN_HINTS / 4));
    words.fill(0, 0, P.STATIC_ROWS / 4);
    words[P.THREADS] = assembly.instances.length;
    words[P.CALLERS] = assembly.callers;
    words[P.REUSES_MEMORY] = Number(assembly.reuseMemory);
    words[P.CHECKS_LEAKS] = Number(assembly.checkLeaks);
    words[P.HAS_DESTROY] = Number(assembly.instances[0].destroy !== undefined);
    words[P.ALLOWS_BLOCKED] = Number(allowBlocked);
    kernel.forgetRows();
    this.rowOf(patterns.all[0]);
    this.sources = kernel.reserve(4 * P.SPARE_REGISTER);
    this.numberOf(machine.model.monitor.initial);
    this.addStages();
    this.eachStaticWord((address, group, initial) => kernel.setStaticWord(address, group, 0, initial));
  }

  /** Leaves the memory fit for another search. */
  erase(): void {
    this.eachStaticWord((address) => this.kernel.setStaticWord(address, 0, 0, 0));
  }

  /** Gives states the room that has been asked for. Only while no worker is searching. */
  layOut(): void {
    const { words, cells } = this;
    const { heap } = this.machine;
    const isWeak = (address: number): boolean =>
      this.wipesBlocks && WEAK_TYPES.includes(heap.statics.regionAt(address)?.type as WordType);
    const strong = cells.filter((address) => !isWeak(address));
    words[P.CELLS] = cells.length;
    words[P.STRONG_CELLS] = strong.length;
    words[P.BLOCK_WORDS] = this.blockWords;
    for (const [index, address] of [...strong, ...cells.filter(isWeak)].entries()) {
      const initial = heap.statics.regionAt(address)?.initial as number;
      words[P.FIRST_VALUES / 4 + index] = initial;
      this.kernel.setStaticWord(address, heap.tagAt(address), index + 1, initial);
    }
  }

  answer(request: number, first: number, second: number): void {
    const { kernel, patterns, sharing } = this;
    const { monitor } = this.machine.model;
    const { tasks } = this.machine.plan;
    switch (request) {
      case P.NEED_EDGE:
        this.addEdge(patterns.all[first], second);
        break;
      case P.NEED_ENTRY: {
        const { thread, routine } = tasks[first];
        const entry = generatorsOf(this.machine.model).automaton.entry(thread, routine);
        kernel.setEntry(this.taskRows[first], this.rowOf(patterns.entry(entry)));
        break;
      }
      case P.NEED_CALL: {
        const after = monitor.call(this.monitorStates[first], tasks[second].invocation as Invocation);
        kernel.addMonitorEdge(first, second, this.numberOf(after));
        break;
      }
      case P.NEED_RETURN: {
        const [{ origin, answer }] = patterns.all[second].samples;
        const after = monitor.return(this.monitorStates[first], origin?.thread as number, answer as Answer);
        if (after.configurations.length === 0) throw new HandOver('a result is wrong', true);
        kernel.addMonitorEdge(first, ~second, this.numberOf(after));
        break;
      }
      case P.NEED_MAY_BLOCK:
        kernel.setMayBlock(first, monitor.mayBlock(this.monitorStates[first]));
        break;
      case P.NOTE_READ:
        sharing.readConflicts(first, second);
        break;
      case P.NOTE_WRITE:
        sharing.writeConflicts(first, second);
        break;
      case P.NOTE_STRAY_POINTER:
        sharing.distrustPointers();
        break;
      case P.NEED_CELL:
        if (this.cells.length === P.MAX_CELLS) throw new HandOver('too many static words change');
        if (!this.cells.includes(first)) this.cells.push(first);
        throw new Outgrown();
      case P.NEED_ROOM:
        this.blockWords = Math.max(this.blockWords, first);
        throw new Outgrown();
      case P.NEED_CONTENTS:
        this.wipesBlocks = false;
        throw new Outgrown();
      case P.SUSPECT:
        throw new HandOver('a run may be a violation', true);
      default:
        throw new HandOver('a run is too large');
    }
  }

  private eachStaticWord(action: (address: number, group: number, initial: number) => void): void {
    const { heap } = this.machine;
    for (const { start, size, initial } of heap.statics.regions)
      for (let address = start; address < start + size; address++) action(address, heap.tagAt(address), initial);
  }

  protected taskRow(task: Task | undefined): Row {
    if (!task) return 0;
    const { id, thread, next, invocation, progress, cutsOffBackground } = task;
    const { callers } = this.machine.model.program.assembly;
    const flags = [invocation !== undefined, progress === 'blocking', thread >= callers, cutsOffBackground] as const;
    this.taskRows[id] ??= this.kernel.addTask(id, thread, this.taskRow(next), ...flags);
    return this.taskRows[id];
  }

  private addStages(): void {
    const { kernel, stageRows } = this;
    for (const { first, isSolo } of this.machine.plan.stages.toReversed()) {
      stageRows.unshift(kernel.addStage(stageRows[0] ?? 0, isSolo));
      for (const task of first) kernel.beginWith(stageRows[0], this.taskRow(task));
    }
    this.words[P.FIRST_STAGE] = stageRows[0];
  }

  private addEdge(from: Pattern, answer: number): void {
    const { to, sources } = this.patterns.edge(from, termFor(answer, from.registers));
    const row = this.rowOf(to);
    this.words.set(sources, this.sources / 4);
    this.kernel.addEdge(this.rowOf(from), answer, row, this.sources);
  }

  private rowOf(pattern: Pattern): Row {
    let row = this.patternRows.get(pattern);
    if (row !== undefined) return row;
    const { kernel } = this;
    const [sample] = pattern.samples;
    if (!coversStep(sample)) throw new HandOver('a step is of a kind that only the interpreter takes');
    if (this.machine.model.orders.areWeak) throw new HandOver('a step has a weak memory order');
    if (pattern.registers > P.SPARE_REGISTER) throw new HandOver('a call holds too many blocks');
    if (sample.depth > MAX_DEPTH || this.patternRows.size === MAX_PATTERNS) throw new HandOver('calls are too long');
    const shape = sample.layout ? this.shapeRow(sample.layout, pattern.operand.offset) : 0;
    row = kernel.addPattern(pattern.id, sample.kind, pattern.registers, sample.depth === 0, shape);
    kernel.setAddress(row, ...flat(pattern.address));
    kernel.setOperand(row, ...flat(pattern.operand));
    kernel.setReplacement(row, ...flat(pattern.replacement));
    this.patternRows.set(pattern, row);
    return row;
  }

  private shapeRow(layout: StructLayout, length: number): Row {
    const key = `${length} ${layout.signature}`;
    let row = this.shapeRows.get(key);
    if (row !== undefined) return row;
    const size = layout.size + length;
    if (size > MAX_BLOCK_WORDS) throw new HandOver('a block is too large');
    row = this.kernel.reserve(4 * (1 + size));
    // The heap says which group each word is in.
    const { heap, words } = this.machine;
    const { mark, high, low } = words;
    const block = heap.allocateFresh(0, layout, length, LIVE);
    const groups = Array.from({ length: size }, (_, offset) => heap.tagAt(block + offset) & (GROUPS - 1));
    words.undo(mark, high, low);
    this.words.set([size, ...groups], row / 4);
    this.shapeRows.set(key, row);
    return row;
  }

  private numberOf(state: MonitorState): number {
    let number = this.monitorNumbers.get(state);
    if (number !== undefined) return number;
    const { kernel } = this;
    const { configurations } = state;
    const row = kernel.reserve(4 * configurations.length);
    const numbers = this.words.subarray(row / 4, row / 4 + configurations.length);
    for (let index = 0; index < numbers.length; index++) numbers[index] = configurations[index].id;
    numbers.sort();
    number = kernel.addMonitorState(state.callers, row, numbers.length);
    this.monitorStates.push(state);
    this.monitorNumbers.set(state, number);
    return number;
  }
}

/** An answer as the kernel gives it, to a thread that holds `registers` blocks. */
export function termFor(answer: number, registers: number): Term {
  const slot = ((answer & ADDRESS_MASK) - P.HEAP_BASE) >> P.SLOT_BITS;
  return slot > 0 && slot < P.SLOTS
    ? { register: Math.min(slot - 1, registers), offset: answer & ~ADDRESS_MASK }
    : { register: CONSTANT, offset: answer };
}

/** A term as the kernel works it out: the slot in a register, shifted, plus an offset. */
function flat({ register, offset }: Term): [register: number, offset: number] {
  return register === CONSTANT ? [P.SPARE_REGISTER, offset | 0] : [register, (P.HEAP_BASE + offset) | 0];
}
