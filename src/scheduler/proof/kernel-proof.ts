import type { Subject } from '../../loader/subject.ts';
import { EndlessCallError } from '../../machine/automaton.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Model } from '../../machine/models.ts';
import type { Patterns } from '../../machine/renaming/patterns.ts';
import { stateLimitReason } from '../../support/budget.ts';
import { range } from '../../support/combinations.ts';
import { LimitError } from '../../support/errors.ts';
import { coversMachine, setsOnly } from '../kernel/coverage.ts';
import { Crew } from '../kernel/crew.ts';
import * as P from '../kernel/protocol.ts';
import { HandOver, Outgrown } from '../kernel/tables.ts';
import { Growth } from './growth.ts';
import type { ProofSettings } from './proof-settings.ts';
import { listingMachine, ProofTables } from './proof-tables.ts';
import type { Workload } from './workload.ts';

const WALKS = 10;
/** A helper takes about as long to start as this many states take to search. */
const HELP_AFTER = 30_000;
const WORKLOAD = new Set(['threads', 'calls', 'setup', 'after', 'cap', 'isSequential']);

type Counts = Pick<Crew, 'states' | 'transitions' | 'tableBytes'>;

/**
 * A proof in the WebAssembly kernel, on all cores. Like `KernelSearch` it can only pass, and hands all else back. It
 * keeps no edges. The first search checks everything but starvation. Then, while any operation may still be wait-free,
 * each thread has a search that looks for a cycle in which it starves.
 */
export class KernelProof {
  readonly crew: Crew;
  /** Every run of up to this many calls has been covered. */
  calls = 0;
  private first: Counts | undefined;
  private readonly machine: Machine;
  private readonly subject: Subject;
  private readonly settings: ProofSettings;
  private tables!: ProofTables;

  /** Undefined if the kernel does not cover the proof, or cannot run here. `model` is the one that is not renamed. */
  static for(
    { model, subject }: { model: Model; subject: Subject },
    workload: Workload,
    settings: ProofSettings,
    pause: () => Promise<void>,
  ): KernelProof | undefined {
    const machine = listingMachine(model, workload);
    if (!setsOnly(workload, WORKLOAD) || !coversMachine(machine, subject)) return undefined;
    const crew = Crew.for({ jobs: settings.jobs, isProof: true, budget: settings.budget, pause });
    return crew && new KernelProof(crew, machine, subject, settings);
  }

  private constructor(crew: Crew, machine: Machine, subject: Subject, settings: ProofSettings) {
    this.crew = crew;
    this.machine = machine;
    this.subject = subject;
    this.settings = settings;
  }

  /** Those of the first search. */
  get counts(): Counts {
    const { states, transitions, tableBytes } = this.crew;
    return this.first ?? { states, transitions, tableBytes };
  }

  /** Gives the operations that are wait-free, or else why the interpreter must search. The caller audits a pass. */
  async run(patterns: Patterns, workload: Workload): Promise<string[] | HandOver> {
    const { crew, machine } = this;
    try {
      this.tables = new ProofTables(crew, machine, patterns, workload);
      crew.use(this.tables);
      while (!(await this.attempt(workload.threads)));
      if (!coversMachine(machine, this.subject))
        throw new HandOver('the program has shown more than the kernel covers');
      return [...this.tables.watched];
    } catch (error) {
      if (error instanceof EndlessCallError) return new HandOver(error.message);
      if (error instanceof HandOver) return error;
      throw error;
    } finally {
      await crew.dismiss();
    }
  }

  /** Says whether all the searches got to their ends with the reduction's assumptions intact. */
  private async attempt(threads: number): Promise<boolean> {
    const { crew, tables } = this;
    await crew.reset(Math.max(WALKS, this.counts.states >> 9));
    this.first = undefined;
    const { revisions } = tables.sharing;
    const check = (): void => {
      if (tables.sharing.revisions !== revisions) throw new Outgrown();
      if (this.settings.waitFree.some((op) => !tables.watched.has(op))) throw new HandOver('a call may starve', true);
    };
    try {
      await this.searchAll(check);
      this.first = this.counts;
      for (const thread of range(threads)) if (tables.watched.size > 0) await this.searchStarving(thread, check);
      return true;
    } catch (error) {
      if (!(error instanceof Outgrown)) throw error;
      this.calls = 0;
      return false;
    }
  }

  private async searchAll(check: () => void): Promise<void> {
    const { crew, tables } = this;
    const { allowance, patience, maxStates = Infinity, waitFree } = this.settings;
    const growth = new Growth(allowance);
    const goesOn = (): boolean => {
      check();
      if (growth.isHopeless(crew.states, patience)) throw new HandOver('something seems to grow');
      if (crew.states <= maxStates) return true;
      // Only the interpreter can look for starvation in a part of the graph.
      const reason = stateLimitReason(maxStates);
      throw waitFree.length > 0 ? new HandOver(reason) : new LimitError(reason);
    };
    for await (const level of this.levels(0, maxStates, goesOn)) {
      this.calls = level;
      const [blocks, values] = [crew.control[P.MOST_BLOCKS], tables.answers.size];
      growth.noteTotals(level, { blocks, values, specification: tables.specificationSize });
    }
  }

  /** The graph is known to be finite by now, so only the clock and the memory limit this. */
  private async searchStarving(thread: number, check: () => void): Promise<void> {
    const goesOn = (): boolean => {
      check();
      return this.tables.watched.size > 0;
    };
    await this.crew.reset(0);
    for await (const _ of this.levels(1 << thread, Infinity, goesOn));
  }

  /** Gives the number of each level once it is finished. The helpers must be out, and the table empty. */
  private async *levels(watched: number, maxStates: number, goesOn: () => boolean): AsyncGenerator<number> {
    const { crew } = this;
    const { control } = crew;
    control[P.WATCHED] = watched;
    control[P.QUEUE_FILLED] = 0;
    for (let level = 0; level === 0 || control[P.QUEUE_FILLED] > 0; level++) {
      control[P.LEVEL] = level;
      control[P.QUEUE_END] = control[P.QUEUE_FILLED];
      control[P.QUEUE_LEFT] = control[P.QUEUE_FILLED];
      control[P.QUEUE_TAKEN] = 0;
      control[P.QUEUE_FILLED] = 0;
      for (crew.beginRound(); ; await crew.coordinate()) {
        const isIdle = crew.search(maxStates);
        if (!goesOn()) return;
        if (isIdle && Atomics.load(control, P.QUEUE_LEFT) === 0) break;
        if (isIdle) crew.rest();
        if (crew.states >= (this.settings.helpAfter ?? HELP_AFTER)) crew.startHelpers();
      }
      await crew.close(true);
      crew.count();
      if (!goesOn()) return;
      yield level;
    }
  }
}
