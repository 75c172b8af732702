import { Machine } from '../../machine/machine.ts';
import type { Model } from '../../machine/models.ts';
import type { Patterns } from '../../machine/renaming/patterns.ts';
import { Sharing } from '../../machine/sharing.ts';
import type { Task } from '../../machine/tasks.ts';
import type { Call } from '../../spec/calls.ts';
import type { Crew } from '../kernel/crew.ts';
import type { Row } from '../kernel/kernel.ts';
import * as P from '../kernel/protocol.ts';
import { Tables, termFor } from '../kernel/tables.ts';
import { Clients, mostItems } from './clients.ts';
import { menusOf, type Workload } from './workload.ts';

const ALL_THREADS = -1;

/** A machine that only lists the workload's tasks. The kernel takes the steps. */
export function listingMachine(model: Model, workload: Workload): Machine {
  return new Machine(model, menusOf(workload), { isOpen: true, sharing: new Sharing() });
}

/** The kernel's tables, with the calls that a proof's idle threads may start. */
export class ProofTables extends Tables {
  /** The operations that have not been seen to sleep or starve. */
  readonly watched: Set<string>;
  /** Every answer that a step has given, less its block's address. */
  readonly answers = new Set<number>();
  private readonly workload: Workload;
  private readonly clients: Clients;
  private readonly openStage: number;
  private readonly standingRows: Row[] = [];
  private measured = 0;
  private longestState = 0;

  constructor(crew: Crew, machine: Machine, patterns: Patterns, workload: Workload) {
    super(crew, machine, patterns, true);
    this.workload = workload;
    this.clients = new Clients(machine, workload.cap);
    this.watched = new Set(workload.calls.map(({ op }) => op));
    this.openStage = machine.plan.stages.findIndex(({ isOpen }) => isOpen);
    this.standingRow(0, this.stageRows[this.openStage]);
    this.markTasks();
  }

  /** The length of the longest state of the specification so far, as text. */
  get specificationSize(): number {
    for (; this.measured < this.monitorStates.length; this.measured++)
      for (const { state } of this.monitorStates[this.measured].configurations)
        this.longestState = Math.max(this.longestState, state.key.length);
    return this.longestState;
  }

  override answer(request: number, first: number, second: number): void {
    const { cap } = this.workload;
    if (request === P.NEED_EDGE) this.answers.add(termFor(second, 0).offset);
    if (request === P.NEED_OFFERS) {
      this.addOffers(first);
    } else if (request === P.NEED_ITEMS && cap) {
      this.kernel.setItems(first, mostItems(this.machine.model.monitor, this.monitorStates[first], cap));
    } else if (request === P.NOTE_STARVING) {
      this.watched.delete(operationOf(this.machine.plan.tasks[first]));
      this.markTasks();
    } else {
      super.answer(request, first, second);
    }
  }

  private markTasks(): void {
    const adders = this.workload.cap?.adders ?? [];
    for (const task of this.machine.plan.tasks.filter(({ invocation }) => invocation)) {
      const operation = operationOf(task);
      this.kernel.markTask(this.taskRow(task), adders.includes(operation), this.watched.has(operation));
    }
  }

  private addOffers(standing: number): void {
    const offers = this.clients.offersAt(standing);
    const fields = offers.flatMap(({ task, standing: next, needsQuiet }) => [
      this.taskRow(task),
      this.standingRows[next] ?? this.standingRow(next),
      needsQuiet || this.workload.isSequential ? ALL_THREADS : 1 << task.thread,
    ]);
    const row = this.kernel.reserve(4 * (1 + fields.length));
    this.words.set([offers.length, ...fields], row / 4);
    this.kernel.setOffers(this.standingRows[standing], row);
  }

  private standingRow(standing: number, given?: Row): Row {
    const { kernel, openStage } = this;
    const { owing, assured } = this.clients.standings[standing];
    const row = given ?? kernel.addStage(this.stageRows[openStage + 1], this.machine.plan.stages[openStage].isSolo);
    kernel.openStage(row, standing, owing, assured > 0 ? 0 : (this.workload.cap?.items ?? 0));
    this.standingRows[standing] = row;
    return row;
  }
}

function operationOf({ routine }: Task): string {
  return (routine as Call).op;
}
