// Loads the kernel: a search compiled to WebAssembly, from the source in assembly/.

import { readFileSync } from 'node:fs';
import { builtFile } from '../../support/files.ts';
import { WORKSPACES } from './protocol.ts';

// Node has these, but its type declarations leave them to the DOM's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => KernelMemory;
  Instance: new (module: object, imports: object) => { exports: Kernel };
};

const PAGE_BYTES = 2 ** 16;
/** One page short of all that 32 bits can address, so that no sum of addresses wraps. */
export const MAX_BYTES = 2 ** 32 - PAGE_BYTES;

export interface KernelMemory {
  readonly buffer: SharedArrayBuffer;
  grow(pages: number): number;
}

/** The address of a row in the kernel's tables. */
export type Row = number;

/** One worker's instance. assembly/ says what each export does. */
export interface Kernel {
  join(worker: number, workspaceBytes: number): void;
  walk(): void;
  start(): void;
  search(count: number): 0 | 1;
  growTable(capacity: number): void;
  countStricter(monitor: number): number;
  readonly openCount: { readonly value: number };
  readonly transitions: { value: number };

  reserve(bytes: number): Row;
  forgetRows(): void;
  addPattern(id: number, kind: number, registers: number, isEntry: boolean, shape: Row): Row;
  setAddress(pattern: Row, register: number, offset: number): void;
  setOperand(pattern: Row, register: number, offset: number): void;
  setReplacement(pattern: Row, register: number, offset: number): void;
  addEdge(from: Row, answer: number, to: Row, sources: Row): void;
  setStaticWord(address: number, group: number, cell: number, initial: number): void;
  addTask(id: number, thread: number, next: Row, ...flags: [boolean, boolean, boolean, boolean]): Row;
  setEntry(task: Row, entry: Row): void;
  addStage(next: Row, isSolo: boolean): Row;
  openStage(stage: Row, standing: number, owing: number, cap: number): void;
  setOffers(stage: Row, offers: Row): void;
  markTask(task: Row, adds: boolean, isWatched: boolean): void;
  beginWith(stage: Row, task: Row): void;
  addMonitorState(callers: number, configurations: Row, count: number): number;
  addMonitorEdge(from: number, event: number, to: number): void;
  setItems(state: number, items: number): void;
  setMayBlock(state: number, mayBlock: boolean): void;
}

export type Ask = (request: number, first: number, second: number) => void;

let compiled: object | undefined;

export function kernelModule(): object {
  compiled ??= new WebAssembly.Module(readFileSync(builtFile('scheduler/kernel/kernel.wasm')));
  return compiled;
}

/** Pages cost nothing until they are touched. Undefined without WebAssembly, or if the address space is refused. */
export function kernelMemory(): KernelMemory | undefined {
  if (typeof WebAssembly === 'undefined') return undefined;
  const initial = WORKSPACES / PAGE_BYTES;
  try {
    return new WebAssembly.Memory({ initial, maximum: MAX_BYTES / PAGE_BYTES, shared: true });
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** Says whether the address space was granted. */
export function extend(memory: KernelMemory, bytes: number): boolean {
  const missing = bytes - memory.buffer.byteLength;
  try {
    if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
    return true;
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

export function instantiate(module: object, memory: KernelMemory, ask: Ask): Kernel {
  return new WebAssembly.Instance(module, { env: { memory }, tables: { ask } }).exports;
}
