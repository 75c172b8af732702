import { RETURNED } from '../../machine/automaton.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Model } from '../../machine/models.ts';
import { Images } from '../../machine/renaming/images.ts';
import { RenamedAutomaton } from '../../machine/renaming/renamed-automaton.ts';
import type { Sharing } from '../../machine/sharing.ts';
import type { Task } from '../../machine/tasks.ts';
import { firstOf } from '../../machine/thread-sets.ts';
import { RETRACTED } from '../../machine/violation.ts';
import type { Caveats } from '../../machine/weak/caveats.ts';
import { machineFor } from '../../machine/weak/machines.ts';
import { StepKind } from '../../memory/steps.ts';
import { Clients } from './clients.ts';
import { menusOf, type Workload } from './workload.ts';

/** A transition, in terms that hold whatever the addresses are. */
export interface Taken {
  readonly thread: number;
  /** The call that it starts, if any. */
  readonly started: Task | undefined;
  /** How many entries of a schedule it stands for. */
  readonly moves: number;
  readonly choice: number;
  /** Under renaming, for a first step that allocates: the number of the block that it takes, or -1 for a fresh one. */
  readonly block: number | undefined;
}

/** Gives true to stop, which leaves the machine where it is. */
type Visit = () => boolean;

/** Takes each transition from the state that an open machine is in, and undoes it after a visit. */
export class Transitions {
  readonly machine: Machine;
  readonly images: Images;
  readonly clients: Clients;
  readonly renames: boolean;
  /** About the transition being visited. The one that ends the calls has no task. */
  task: Task | undefined = undefined;
  returned = false;
  count = 0;
  private started: Task | undefined = undefined;
  private moves = 0;
  private choice = 0;
  private block: number | undefined = undefined;
  private readonly isSequential: boolean;

  constructor(model: Model, workload: Workload, sharing?: Sharing, caveats?: Caveats) {
    this.renames = model.automaton instanceof RenamedAutomaton;
    const onReturn = (): void => {
      this.returned = true;
    };
    this.machine = machineFor(model, menusOf(workload), {
      caveats: caveats?.record,
      sharing,
      isOpen: true,
      offersFresh: this.renames,
      allowBlocked: true,
      onReturn,
    });
    this.images = new Images(this.machine);
    this.clients = new Clients(this.machine, workload.cap);
    this.isSequential = workload.isSequential ?? false;
  }

  get taken(): Taken {
    const { started, moves, choice, block } = this;
    return { thread: this.task?.thread ?? 0, started, moves, choice, block };
  }

  /** Whether any thread is free to start a call. */
  get mayStart(): boolean {
    const { busy, model } = this.machine;
    return busy !== undefined && busy !== 2 ** model.program.assembly.callers - 1;
  }

  /** The transitions that start no call. */
  eachStep(visit: Visit): boolean {
    const { machine, images } = this;
    const { mark } = machine.words;
    const { blockCount } = images;
    this.started = undefined;
    for (let untried = machine.enabled; untried !== 0; untried &= untried - 1) {
      const thread = firstOf(untried);
      const { kind, layout, operand } = machine.localOf(thread);
      const choices = machine.choices(thread);
      const freed =
        this.renames && kind === StepKind.alloc && layout ? machine.heap.reusable(layout, operand) : undefined;
      for (let choice = 0; choice < choices; choice++) {
        this.task = machine.taskOf(thread);
        this.block =
          freed && this.numberOf(choices === 1 ? undefined : freed[freed.length < 2 ? choice - 1 : choice], blockCount);
        this.advance(thread, choice);
        if (this.arrive(mark, visit)) return true;
      }
    }
    if (machine.busy !== 0 || this.clients.owing !== 0) return false;
    this.task = undefined;
    this.moves = 0;
    this.returned = true;
    machine.close();
    return this.arrive(mark, visit);
  }

  /** The transitions that start a call. Where nobody needs to see its first step coming, they take that too. */
  eachStart(visit: Visit): boolean {
    const { machine, clients } = this;
    const { busy, words } = machine;
    if (busy === undefined) return false;
    const { mark } = words;
    const { isFull } = clients;
    this.block = undefined;
    for (const offer of clients.offers) {
      const { task } = offer;
      const mustWait = offer.needsQuiet || this.isSequential ? busy : busy & (1 << task.thread);
      if (mustWait !== 0 || (offer.adds && isFull)) continue;
      this.task = task;
      this.started = task;
      const isSeen = clients.start(offer);
      if (isSeen || (machine.localOf(task.thread).kind < RETURNED && machine.choices(task.thread) > 1)) {
        this.moves = 0;
        this.returned = false;
      } else {
        this.advance(task.thread, 0);
      }
      if (this.arrive(mark, visit)) return true;
    }
    return false;
  }

  private advance(thread: number, choice: number): void {
    this.returned = false;
    this.choice = choice;
    this.machine.advance(thread, choice);
    this.moves = Math.max(this.machine.steps, 1);
  }

  private arrive(mark: number, visit: Visit): boolean {
    const { machine, images } = this;
    this.count++;
    // The sleepers may be waiting for a thread that is between the two calls of a pair.
    if (machine.fault?.kind === 'deadlock' && this.clients.owing !== 0) machine.fault = undefined;
    if (machine.fault !== RETRACTED) {
      images.notice(mark);
      if (machine.fault === undefined) images.take();
      if (visit()) return true;
    }
    machine.words.undo(mark, 0, 0);
    return false;
  }

  /** A restored image has its blocks in the order of their addresses. */
  private numberOf(block: number | undefined, count: number): number {
    const { heap } = this.machine;
    for (let number = 0, at = heap.nextBlock(0); number < count; number++, at = heap.nextBlock(at))
      if (at === block) return number;
    return -1;
  }
}
