import { STALE } from '../../machine/machine.ts';
import type { Model } from '../../machine/models.ts';
import type { Sharing } from '../../machine/sharing.ts';
import type { Task } from '../../machine/tasks.ts';
import { membersOf } from '../../machine/thread-sets.ts';
import type { ViolationKind } from '../../machine/violation.ts';
import type { Caveats } from '../../machine/weak/caveats.ts';
import { type Edge, findLasso } from '../cycles.ts';
import { components, type Link, linksWithin } from './components.ts';
import type { Growth } from './growth.ts';
import { Level } from './level.ts';
import { shortLasso } from './short-lasso.ts';
import { cycleOf, findStarving, type Starving } from './starvation.ts';
import { IS_STALE, MAX_OPERATIONS, OPERATION_SHIFT, RETURNS, StateGraph, THREAD_MASK } from './state-graph.ts';
import { type Taken, Transitions } from './transitions.ts';
import type { Workload } from './workload.ts';

const STATES_PER_PAUSE = 128;
/** `Growth` sees this many states at each end of a level, and then one in as many. */
const SAMPLE = 64;

/** A violation, as transitions. With `cycleStart`, those from that index on can repeat for ever. */
export interface Run {
  readonly kind: ViolationKind;
  readonly path: readonly Taken[];
  readonly cycleStart?: number;
  readonly memory?: 'rc11';
}

/** A violation, as the state in which it begins, and then a faulty transition or a way round a cycle. */
export type Sighting = { readonly kind: ViolationKind; readonly state: number } & (
  | { readonly last: Taken }
  | { readonly stem: readonly Link[]; readonly cycle: readonly Link[] }
);

/**
 * Searches the state graph a level at a time. Level n has the states that n calls can reach, and no fewer. So the first
 * violation has the fewest calls, and a search that is cut short has covered every run of up to some number of them.
 * Generators yield so that the caller can pause.
 */
export class BreadthFirstSearch {
  readonly graph: StateGraph;
  readonly transitions: Transitions;
  /** Every run of up to this many calls has been covered. */
  calls = -1;
  /** The numbers of the operations that have been seen to sleep. */
  readonly sleepers = new Set<number>();
  private readonly growth: Growth;
  private readonly checksLeaks: boolean;
  /** Each task's thread and operation, as in an edge's label. */
  private readonly labels: readonly number[];
  private level = new Level(0);
  private filling = this.level;
  private from = 0;
  private sighting: Sighting | undefined;

  constructor(model: Model, workload: Workload, sharing: Sharing | undefined, growth: Growth, caveats?: Caveats) {
    const { operations, checkLeaks } = model.program.assembly;
    this.transitions = new Transitions(model, workload, sharing, caveats);
    this.graph = new StateGraph(model.monitor, sharing !== undefined);
    this.growth = growth;
    this.checksLeaks = checkLeaks;
    this.labels = this.transitions.machine.plan.tasks.map(({ thread, routine }) => {
      const operation = typeof routine === 'string' ? MAX_OPERATIONS : operations.indexOf(routine.op);
      return thread | (operation << OPERATION_SHIFT);
    });
    this.transitions.images.take();
    this.reach(0);
  }

  get isFinished(): boolean {
    return this.level.first === this.level.end;
  }

  /** Finishes the present level, and starts every call from it that may start. */
  *searchLevel(): Generator<void, Sighting | undefined> {
    const { graph, transitions, level } = this;
    const visitStep = (): boolean => this.visit(graph.steps, this.from + 1);
    const idle: number[] = [];
    for (let state = level.first; state < level.end; state++) {
      this.goTo(state);
      if (Math.min(state - level.first, level.end - state) < SAMPLE / 8 || state % SAMPLE === 0)
        this.growth.note(transitions.machine, transitions.images, this.calls + 1);
      if (transitions.mayStart) idle.push(state);
      if (transitions.eachStep(visitStep)) return this.sighting;
      graph.steps.endState();
      if (state % STATES_PER_PAUSE === 0) yield;
    }
    const hang = yield* this.findHang();
    if (hang) return hang;
    this.calls++;

    this.filling = new Level(level.end);
    const visitStart = (): boolean => this.visit(graph.starts, level.end);
    for (let state = level.first, next = 0; state < level.end; state++) {
      if (idle[next] === state) {
        this.goTo(state);
        if (transitions.eachStart(visitStart)) return this.sighting;
        if (next++ % STATES_PER_PAUSE === 0) yield;
      }
      graph.starts.endState();
    }
    this.level = this.filling;
    return undefined;
  }

  /** For each of the operations that starves in the graph so far, a function that gives its cycle. */
  *findStarving(operations: readonly number[]): Generator<void, Map<number, Generator<void, Sighting>>> {
    const { callers } = this.transitions.machine.model.program.assembly;
    const { graph } = this;
    const found = yield* findStarving(graph, callers, new Set(operations));
    function* sighting(operation: number): Generator<void, Sighting> {
      const starving = found.get(operation) as Starving;
      const lasso = yield* shortLasso(graph, starving);
      if (lasso) return { kind: 'progress', state: 0, ...lasso };
      const cycle = yield* cycleOf(starving);
      return { kind: 'progress', state: cycle[0].from, stem: [], cycle };
    }
    return new Map([...found.keys()].map((operation) => [operation, sighting(operation)]));
  }

  /** Only fingerprints are kept, so this finds each transition again from the first state on. */
  *retrace(sighting: Sighting): Generator<void, Run> {
    const { graph, transitions } = this;
    const { machine, images } = transitions;
    const path: Taken[] = [];
    let from = 0;
    const follow = (to: number, fits: () => boolean): void => {
      images.restore(images.image.slice(0, images.length), 0, graph.monitorOf(from));
      const visit = (): boolean => !machine.fault && graph.hasFingerprint(to, images.high, images.low) && fits();
      if (!transitions.eachStep(visit) && !transitions.eachStart(visit))
        throw new Error('a transition of the proof could not be found again');
      path.push(transitions.taken);
      from = to;
    };
    machine.restart();
    images.take();
    for (const to of graph.pathTo(sighting.state).slice(1)) {
      follow(to, () => machine.monitorState.id === graph.monitorOf(to));
      yield;
    }
    if ('last' in sighting) return { kind: sighting.kind, path: [...path, sighting.last] };
    const cycleStart = path.length + sighting.stem.length;
    for (const { to, label } of [...sighting.stem, ...sighting.cycle]) {
      follow(to, () => this.label === label);
      yield;
    }
    return { kind: sighting.kind, path, cycleStart };
  }

  private get label(): number {
    const { task, returned, machine } = this.transitions;
    return this.labels[task?.id ?? 0] | (returned ? RETURNS : 0) | (task && machine.marks & STALE ? IS_STALE : 0);
  }

  private goTo(state: number): void {
    const { level } = this;
    this.from = state;
    this.transitions.images.restore(level.chunkOf(state), level.startOf(state), this.graph.monitorOf(state));
  }

  private visit(edges: StateGraph['steps'], unexpanded: number): boolean {
    const { transitions } = this;
    const { machine, images, task } = transitions;
    const kind = machine.fault?.kind ?? (this.checksLeaks && images.losesBlock ? 'leak' : undefined);
    if (kind) {
      this.sighting = { kind, state: this.from, last: transitions.taken };
      return true;
    }
    const { label } = this;
    if (task && ((machine.enabled >> task.thread) & 1) === 0 && machine.isAsleep(task.thread))
      this.sleepers.add(label >> OPERATION_SHIFT);
    edges.add(this.reach(unexpanded), label);
    return false;
  }

  private reach(unexpanded: number): number {
    const { images, machine } = this.transitions;
    const state = this.graph.reach(images.high, images.low, machine.monitorState, this.from, unexpanded);
    if (state === this.filling.end) this.filling.add(images.image, images.length);
    return state;
  }

  /** A cycle in which no call returns starts none either, so it lies within one level. */
  private *findHang(): Generator<void, Sighting | undefined> {
    const { machine, clients } = this.transitions;
    const { first, end } = this.level;
    const graph = {
      first,
      end,
      edges: [this.graph.steps],
      has: (label: number) => (label & (RETURNS | IS_STALE)) === 0,
    };
    for (const component of components(graph, () => true)) {
      yield;
      if (!component) continue;
      const [root] = component.sort();
      this.goTo(root);
      // Only background threads can be moving, and nobody is waiting for them.
      if (machine.busy === 0) continue;
      // A thread that owes a call is due a turn, like one that is in a call.
      for (const thread of membersOf(clients.owing))
        machine.begin(machine.plan.tasks.find((task) => task.invocation?.thread === thread) as Task);
      const edges = [...component]
        .flatMap((state) => linksWithin(graph, component, state))
        .map((link): Edge & Link => ({ ...link, thread: link.label & THREAD_MASK, choice: 0, steps: 0 }));
      const lasso = findLasso(machine, root, edges, true);
      if (lasso)
        return { kind: lasso.kind, state: root, stem: lasso.stem as typeof edges, cycle: lasso.cycle as typeof edges };
    }
    return undefined;
  }
}
