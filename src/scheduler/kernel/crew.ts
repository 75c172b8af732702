import { Worker } from 'node:worker_threads';
import type { Budget } from '../../support/budget.ts';
import { LimitError } from '../../support/errors.ts';
import { builtFile } from '../../support/files.ts';
import { usableCores } from '../../support/resources.ts';
import { type Brief, isCrowded, SLICE, serve } from './helpers.ts';
import {
  type Ask,
  extend,
  instantiate,
  type Kernel,
  type KernelMemory,
  kernelMemory,
  kernelModule,
  MAX_BYTES,
} from './kernel.ts';
import * as P from './protocol.ts';
import { HandOver, Outgrown, type Tables } from './tables.ts';

const FIRST_CAPACITY = 2 ** 15;
/** The load is still over one half after growing: at most 16 bytes a state. */
const GROWTH = 1.55;
const ALIAS_SAMPLES = 32;
/** Memory that holds a table larger than this is not kept for the next search. */
const SPARE_CAPACITY = 2 ** 21;
const SCENARIO_WORKSPACE = 2 ** 24;
/** A search for starvation has far larger components. The workers share this much, and each has at most a quarter. */
const PROOF_WORKSPACES = 2 ** 29;

interface Engine {
  readonly memory: KernelMemory;
  readonly kernel: Kernel;
  ask: Ask;
}

export interface CrewSettings {
  /** Default: all cores. */
  readonly jobs: number | undefined;
  readonly isProof: boolean;
  readonly budget: Budget;
  /** Reports progress, and throws if the budget is spent. */
  pause(): Promise<void>;
}

/**
 * A gate makes many searches, and only the garbage collector can give an engine's memory back. They are filed by where
 * their table starts, since it must find zeros there.
 */
const spareEngines = new Map<number, Engine>();

/** The kernel on this thread, which leads, and on its helpers, with the table of states that they share. */
export class Crew {
  states = 0;
  transitions = 0;
  longestCall = 0;
  tableBytes = 0;
  /** How many entries of the table would each pass for a state: its own, and those of stricter histories. */
  aliases = 1;
  readonly kernel: Kernel;
  readonly memory: KernelMemory;
  readonly control: Int32Array;
  private readonly engine: Engine;
  private readonly settings: CrewSettings;
  private readonly layout: Layout;
  private readonly helpers: Worker[] = [];
  private tables!: Tables;
  private failure: Error | undefined;

  /** Undefined if the kernel cannot run here. */
  static for(settings: CrewSettings): Crew | undefined {
    const layout = layoutFor(settings);
    const engine = spareEngines.get(layout.table) ?? newEngine();
    spareEngines.delete(layout.table);
    return engine && new Crew(engine, layout, settings);
  }

  private constructor(engine: Engine, layout: Layout, settings: CrewSettings) {
    this.engine = engine;
    this.kernel = engine.kernel;
    this.memory = engine.memory;
    this.control = new Int32Array(engine.memory.buffer, 0, 256);
    this.layout = layout;
    this.settings = settings;
    this.kernel.join(0, layout.workspaceBytes);
  }

  /** How many workers have been started, this one included. */
  get jobs(): number {
    return 1 + this.helpers.length;
  }

  use(tables: Tables): void {
    const { control, layout } = this;
    this.tables = tables;
    this.engine.ask = (request, first, second) => {
      tables.answer(request, first, second);
      if (this.settings.budget.isDue) control[P.WANTED] = 1;
    };
    control[P.QUEUES] = layout.queues;
    control[P.TABLE] = layout.table;
    control[P.CLOSED] = 1;
    this.makeRoom(FIRST_CAPACITY);
  }

  startHelpers(): void {
    const { jobs, workspaceBytes } = this.layout;
    while (this.jobs < jobs) {
      this.control[P.HAS_HELPERS] = 1;
      const workerData: Brief = { module: kernelModule(), memory: this.memory, worker: this.jobs, workspaceBytes };
      const thread = new Worker(builtFile('scheduler/kernel/helper-thread.js'), { workerData, execArgv: [] });
      this.helpers.push(
        thread.on('error', (error) => {
          this.failure ??= new Error(`a search worker died: ${error.message}`);
        }),
      );
    }
  }

  /** Forgets all states. Random runs then find most of the reasons to start again, while that is still cheap. */
  async reset(walks: number): Promise<void> {
    await this.close();
    this.tables.layOut();
    for (let left = walks; left > 0; ) {
      try {
        this.kernel.walk();
        left--;
      } catch (error) {
        if (!(error instanceof Outgrown)) throw error;
        this.tables.layOut();
      }
      if (this.settings.budget.isDue) await this.settings.pause();
    }
    this.emptyTable();
    this.control[P.CAPACITY] = FIRST_CAPACITY;
    this.kernel.transitions.value = 0;
    this.states = 0;
  }

  /** Only while the helpers are kept out. */
  beginRound(): void {
    this.kernel.start();
    Atomics.add(this.control, P.ROUND, 1);
    Atomics.notify(this.control, P.ROUND);
    this.open();
  }

  /** Searches for a moment, and says whether this worker has nothing more to do in the round. */
  search(maxStates: number): boolean {
    const isOver = this.kernel.search(Math.max(1, Math.min(SLICE, maxStates + 1 - this.states)));
    this.count();
    return isOver === 1;
  }

  /** Whether `coordinate` has anything to do. */
  get isNeeded(): boolean {
    return Atomics.load(this.control, P.WANTED) !== 0 || isCrowded(this.control) || this.settings.budget.isDue;
  }

  async coordinate(): Promise<void> {
    const { control, engine } = this;
    serve(control, this.jobs, engine.ask);
    if (isCrowded(control)) {
      await this.close(true);
      this.kernel.growTable(this.makeRoom(Math.ceil(GROWTH * control[P.CAPACITY])));
      this.open();
    }
    if (this.settings.budget.isDue) await this.pause();
  }

  /** Sleeps until a helper calls, or for a moment. */
  rest(): void {
    Atomics.wait(this.control, P.WANTED, 0, 5);
  }

  /** Waits until no helper is searching. Unless the round goes on, their requests are abandoned. */
  async close(goesOn = false): Promise<void> {
    const { control } = this;
    const answer = goesOn ? this.engine.ask : undefined;
    Atomics.store(control, P.CLOSED, 1);
    for (serve(control, this.jobs, answer); Atomics.load(control, P.INSIDE) > 0; serve(control, this.jobs, answer))
      if (Atomics.wait(control, P.WANTED, 0, 20) === 'timed-out') await this.pause();
  }

  count(): void {
    const { control, kernel } = this;
    this.states = Atomics.load(control, P.STATES) + kernel.openCount.value;
    this.transitions = kernel.transitions.value;
    this.longestCall = control[P.LONGEST_CALL];
    this.tableBytes = 8 * (control[P.CAPACITY] + P.SLACK);
  }

  async dismiss(): Promise<void> {
    this.estimateAliases();
    await Promise.all(this.helpers.map((worker) => worker.terminate()));
    this.engine.ask = unexpected;
    if (!this.tables || this.jobs > 1 || this.control[P.CAPACITY] > SPARE_CAPACITY) return;
    this.emptyTable();
    this.tables.erase();
    spareEngines.set(this.layout.table, this.engine);
  }

  private open(): void {
    Atomics.store(this.control, P.CLOSED, 0);
    Atomics.notify(this.control, P.CLOSED);
  }

  private async pause(): Promise<void> {
    this.count();
    await this.settings.pause();
    if (this.failure) throw this.failure;
  }

  /** The most among a sample of the monitor's states. */
  private estimateAliases(): void {
    const count = this.control[P.MONITOR_STATES];
    for (let state = count - 1; state >= 0; state -= Math.ceil(count / ALIAS_SAMPLES))
      this.aliases = Math.max(this.aliases, 1 + this.kernel.countStricter(state));
  }

  /** Gives the capacity that there is memory for, which may be a little less than is wanted. */
  private makeRoom(wanted: number): number {
    const { table } = this.layout;
    const present = this.control[P.CAPACITY];
    const affordable = present === 0 ? wanted : present + Math.floor(this.settings.budget.tableBytes / 8);
    const capacity = Math.min(wanted, affordable, (MAX_BYTES - table) / 8 - P.SLACK - 8);
    if (affordable < 1.1 * present) throw new LimitError('memory ran short: the table of visited states is full');
    if (capacity < 1.1 * present || !extend(this.memory, table + 8 * (capacity + P.SLACK + 8)))
      throw new HandOver('the table has outgrown what WebAssembly can address');
    return capacity;
  }

  private emptyTable(): void {
    const { control } = this;
    if (control[P.CAPACITY] > 0)
      new Int32Array(this.memory.buffer, this.layout.table, 2 * (control[P.CAPACITY] + P.SLACK)).fill(0);
    control[P.ENTRIES] = 0;
    control[P.STATES] = 0;
  }
}

/** Where things lie in the kernel's memory, after its rows. */
interface Layout {
  readonly jobs: number;
  readonly workspaceBytes: number;
  readonly queues: number;
  readonly table: number;
}

function layoutFor({ jobs: wanted = usableCores(), isProof }: CrewSettings): Layout {
  const jobs = Math.min(wanted, P.MAX_WORKERS);
  const workspaceBytes = isProof ? PROOF_WORKSPACES >> Math.max(2, Math.ceil(Math.log2(jobs))) : SCENARIO_WORKSPACE;
  const end = P.WORKSPACES + jobs * workspaceBytes;
  return { jobs, workspaceBytes, queues: isProof ? end : 0, table: isProof ? end + 2 * P.QUEUE_BYTES : end };
}

function unexpected(): never {
  throw new Error('the kernel ran outside a search');
}

function newEngine(): Engine | undefined {
  const memory = kernelMemory();
  if (!memory) return undefined;
  const engine: Engine = {
    memory,
    kernel: instantiate(kernelModule(), memory, (request, first, second) => engine.ask(request, first, second)),
    ask: unexpected,
  };
  return engine;
}
