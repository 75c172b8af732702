import { Order, successOf } from '../../memory/orders.ts';
import { StepKind } from '../../memory/steps.ts';
import type { Scenario } from '../../spec/calls.ts';
import { type LocalState, RETURNED, THROWN } from '../automaton.ts';
import { MAX_FUSED_STEPS, Machine, type MachineSettings, OWN_WORDS, STALE, WEAK_WORDS, WROTE } from '../machine.ts';
import type { Model } from '../models.ts';
import type { Sharing } from '../sharing.ts';
import type { Task } from '../tasks.ts';
import { firstOf, membersOf } from '../thread-sets.ts';
import { RETRACTED, type Transition } from '../violation.ts';
import { Accesses, knowsOfFree, lagsFor } from './accesses.ts';
import { Caveats, MAX_MESSAGES, MAX_MESSAGES_IN_PROOF } from './caveats.ts';
import { type Clock, join, joinIfAny } from './clocks.ts';
import type { Memory } from './memory.ts';
import { MemoryStore } from './memory-store.ts';
import { FIXED, FREE_TO_MOVE, GIVES, Movers, TAKES } from './movers.ts';
import { acquire, fence, interrupt, lightFence } from './rc11.ts';

const { store: STORE, cas: CAS, wait: WAIT, notify: NOTIFY, free: FREE, alloc: ALLOC, fence: FENCE } = StepKind;

const MEMORY = WEAK_WORDS;
/** The threads whose call has started. */
const STARTED = MEMORY + 1;
/** Whether a call that starts after another has returned sees all that the other saw. The first start decides. */
const CALLS = MEMORY + 2;
const UNDECIDED = 0;
const ORDERED = 1;
const UNORDERED = 2;
/** The part of the scenario that an open machine's latest call belonged to. */
const PART = MEMORY + 3;
/** Set while a turn is stopped at a choice: the thread plus one, whether it has given, and how many stops it has made. */
const TURN = MEMORY + 4;
const TURN_THREAD = 31;
const TURN_HAS_GIVEN = 32;
const TURN_STOP = 64;
/** After this many, the other threads get a turn. Otherwise a loop with a choice in it could keep them out for ever. */
const MAX_STOPS = 12;
const STALE_STEPS = MEMORY + 5;
/** For each thread in a heavy fence: the threads that it has yet to reach. */
const UNREACHED = MEMORY + 6;

/** Once an assumption has proved wrong, the machine takes this many more transitions, only to learn from them. */
const MAX_IN_DOUBT = 500;

const PARTS = ['setup', 'thread', 'after'];

/** A move that is none of the program's steps. */
export type Boundary = 'start' | 'return';

/**
 * The machine for a program with memory orders. Its words hold the latest writes, and its `memory` the rest. Where calls
 * can overlap, the start and the return of each are moves of their own.
 */
export class WeakMachine extends Machine {
  /** The time of the latest step, among its thread's events. */
  time = 0;
  readonly maxMessages: number;
  private readonly store: MemoryStore;
  private readonly stepper: Accesses;
  private readonly sharing: Sharing | undefined;
  private readonly movers: Movers | undefined;
  private readonly given: MachineSettings;
  // Settings come in many shapes, so those that every step consults are copied out.
  private readonly isOpen: boolean;
  private readonly offersFresh: boolean;
  private readonly mayTakeLongTurns: boolean;
  private readonly staleSteps: number | undefined;
  /** Whether some pair of calls is ordered in every run, so that runs with no ordering must be searched apart. */
  private readonly hasForcedOrder: boolean;
  private revisions: number | undefined;
  private inDoubt = 0;
  private flags = 0;

  constructor(model: Model, scenario: Scenario, settings: MachineSettings = {}) {
    // None of the reductions for sequential consistency is used, so the machine beneath is given no `sharing`.
    super(model, scenario, { ...settings, sharing: undefined });
    const { sharing, caveats, isOpen = false } = settings;
    this.given = settings;
    this.isOpen = isOpen;
    this.offersFresh = settings.offersFresh === true;
    this.mayTakeLongTurns = settings.takesLongTurns === true;
    this.staleSteps = settings.staleSteps;
    this.maxMessages = isOpen ? MAX_MESSAGES_IN_PROOF : MAX_MESSAGES;
    this.sharing = sharing;
    this.movers = sharing && new Movers(model, sharing);
    this.store = new MemoryStore(this.words, MEMORY, this.threads, isOpen);
    this.stepper = new Accesses(this, this.movers, caveats && new Caveats(caveats));
    this.hasForcedOrder = isOpen || scenario.threads.filter((calls) => calls.length > 1).length > 1;
    this.restart();
  }

  get memory(): Memory {
    return this.store.current;
  }

  override get isReduced(): boolean {
    return this.movers !== undefined;
  }

  override get movable(): number {
    const turn = this.words.get(TURN);
    if (turn !== 0) return 1 << ((turn & TURN_THREAD) - 1);
    for (let thread = 0; thread < this.callers && this.takesLongTurns; thread++)
      if (this.isAtReturn(thread) && !this.isBoundaryFixed(this.taskOf(thread) as Task, 'return')) return 1 << thread;
    return this.enabled;
  }

  override get marks(): number {
    return this.flags | (this.enabled << 2);
  }

  /** With no history, nothing says whether the specification blocks too. Where it may, it is taken to. */
  override get mayBlock(): boolean {
    if (this.isJudged) return super.mayBlock;
    return this.settings.allowBlocked === true && !this.model.program.assembly.spec.allowsAnyResult;
  }

  /** False in a run whose calls have no ordering, where no result is wrong. */
  override get isJudged(): boolean {
    return this.words.get(CALLS) !== UNORDERED;
  }

  override restart(): void {
    this.revisions = this.sharing?.revisions;
    this.inDoubt = 0;
    this.store.discard();
    super.restart();
    this.store.discard();
  }

  override twin(spare: number): Machine {
    return new WeakMachine(this.spareModel(spare), this.scenario, this.given);
  }

  override choices(thread: number, offersFresh = this.offersFresh): number {
    return this.choicesOf(thread, this.localOf(thread), this.boundaryOf(thread), offersFresh);
  }

  boundaryOf(thread: number, local = this.localOf(thread)): Boundary | undefined {
    const task = this.taskOf(thread) as Task;
    const overlaps = task.part === 'thread' && this.callers > 1;
    if (overlaps && !this.hasStarted(thread)) return 'start';
    return local.kind === RETURNED && (overlaps || task.cutsOffBackground) ? 'return' : undefined;
  }

  /** For each choice of the thread's next step, how many later writes there are than the one that it would use. */
  lagsOf(thread: number, local = this.localOf(thread)): readonly number[] {
    const hasNoChoice = this.isWaiting(thread) || this.boundaryOf(thread, local) || this.isOutOfStaleSteps;
    return hasNoChoice ? [0] : lagsFor(this.memory, thread, local);
  }

  /** The threads that a heavy fence which is the thread's next step may reach now, by choice. */
  unreachedBy(thread: number): number[] {
    return membersOf(this.words.get(UNREACHED + thread) || this.live & ~(1 << thread));
  }

  isInHeavyFence(thread: number): boolean {
    return this.words.get(UNREACHED + thread) !== 0;
  }

  liveClocks({ views }: Memory): Clock[] {
    const clocks: Clock[] = [];
    for (let rest = this.live; rest !== 0; rest &= rest - 1) clocks.push(views[firstOf(rest)].now);
    return clocks;
  }

  override begin(task: Task): boolean {
    const part = PARTS.indexOf(task.part);
    super.begin(task);
    if (part !== this.words.get(PART)) this.joinCallers();
    this.words.set(PART, part);
    this.commit();
    return true;
  }

  override close(): void {
    super.close();
    this.commit();
  }

  override noteCycles(edges: readonly Transition[]): void {
    if (!this.takesLongTurns) return;
    const moving = new Set(edges.map(({ thread }) => thread));
    const promises = [...moving].some((thread) => this.taskOf(thread)?.progress !== 'blocking');
    const writes = moving.size > 1 && edges.some(({ marks = 0 }) => marks & WROTE);
    if (promises || writes) this.sharing?.shortenTurns();
  }

  override advance(thread: number, choice: number, fuses = this.movers !== undefined): void {
    const { words } = this;
    const isLong = fuses && this.takesLongTurns;
    const turn = (words.get(TURN) & TURN_THREAD) === thread + 1 ? words.get(TURN) : 0;
    const from = this.localOf(thread);
    let hasGiven = (turn & TURN_HAS_GIVEN) !== 0;
    let landmark = from;
    this.fault = undefined;
    this.stepFault = undefined;
    this.flags = 0;
    this.steps = 0;
    words.set(TURN, 0);

    for (let local = from; this.steps < (fuses ? MAX_FUSED_STEPS : 1); ) {
      const task = this.taskOf(thread) as Task;
      const boundary = this.boundaryOf(thread, local);
      const mover = this.moverOf(thread, task, local, boundary, isLong);
      const isEager = boundary === 'return' && mover === FIXED && isLong;
      if (this.steps > 0 && (isEager || (hasGiven && mover & TAKES))) break;
      if (this.steps > 0 && this.choicesOf(thread, local, boundary) > 1) {
        const stops = turn - (turn % TURN_STOP) + TURN_STOP;
        if (isLong && stops <= MAX_STOPS * TURN_STOP)
          words.set(TURN, stops + (hasGiven ? TURN_HAS_GIVEN : 0) + thread + 1);
        break;
      }
      this.move(task, local, boundary, this.steps++ === 0 ? choice : 0);
      hasGiven ||= (mover & GIVES) !== 0 && (boundary !== 'start' || this.isJudged);
      if (this.fault || this.isAsleep(thread)) break;
      if (this.taskOf(thread) !== task && !(task.next && (this.isSolo || (isLong && boundary)))) break;
      if (boundary === 'return' && (this.isOpen || this.steps === 1)) break;
      local = this.localOf(thread);
      if (boundary) continue;
      // Brent's cycle detection, as in any machine.
      if (local === from || local === landmark) break;
      if ((this.steps & (this.steps - 1)) === 0) landmark = local;
    }
    this.commit();

    // Steps that were taken for private have left no messages, so nothing that this run shows can be trusted.
    if (this.sharing?.revisions === this.revisions) return;
    this.flags |= STALE;
    if (this.fault || this.enabled === 0 || ++this.inDoubt > MAX_IN_DOUBT) this.fault = RETRACTED;
  }

  protected override races(): boolean {
    return false;
  }

  protected override beginStage(first: number): void {
    this.joinCallers();
    super.beginStage(first);
  }

  private get takesLongTurns(): boolean {
    return this.mayTakeLongTurns && this.sharing?.allowsLongTurns === true;
  }

  /** The threads that will take more steps before the callers are next joined. */
  private get live(): number {
    let live = this.busy === undefined ? 0 : (1 << this.callers) - 1;
    for (let thread = 0; thread < this.threads; thread++) if (this.taskOf(thread)) live |= 1 << thread;
    return live;
  }

  private get isOutOfStaleSteps(): boolean {
    return this.words.get(STALE_STEPS) === this.staleSteps;
  }

  private hasStarted(thread: number): boolean {
    return ((this.words.get(STARTED) >> thread) & 1) === 1;
  }

  private isAtReturn(thread: number): boolean {
    return this.hasStarted(thread) && this.localOf(thread).kind === RETURNED;
  }

  private get isAnyAtReturn(): boolean {
    for (let thread = 0; thread < this.callers; thread++) if (this.isAtReturn(thread)) return true;
    return false;
  }

  private choicesOf(
    thread: number,
    local: LocalState,
    boundary: Boundary | undefined,
    offersFresh = this.offersFresh,
  ): number {
    const { kind, layout, operand, order } = local;
    if (boundary === 'start') return this.hasForcedOrder && this.words.get(CALLS) === UNDECIDED ? 2 : 1;
    if (kind < WAIT) return this.isOutOfStaleSteps ? 1 : lagsFor(this.memory, thread, local).length;
    if (kind === FENCE) return order === Order.heavy ? this.unreachedBy(thread).length || 1 : 1;
    if (kind !== ALLOC || !layout) return this.choicesAt(local, false);
    // To reuse a block is to learn of its free, which could hide a race. Blocks that teach nothing do as well as fresh.
    const freed = this.heap.reusable(layout, operand);
    const known = freed.filter((block) => knowsOfFree(this.memory, thread, block));
    return this.choicesAt(local, offersFresh || known.length < 2);
  }

  private moverOf(
    thread: number,
    task: Task,
    local: LocalState,
    boundary: Boundary | undefined,
    isLong: boolean,
  ): number {
    if (!this.movers || this.isSolo) return FREE_TO_MOVE;
    if (boundary && !this.isBoundaryFixed(task, boundary)) return FREE_TO_MOVE;
    if (boundary) return boundary === 'start' && isLong && !this.isAnyAtReturn ? TAKES : FIXED;
    const mover = local.kind < RETURNED ? this.movers.classify(thread, local) : FREE_TO_MOVE;
    return isLong || mover === FREE_TO_MOVE ? mover : FIXED;
  }

  /** A start conflicts only with returns that are yet to come, and a return only with starts, or with ending the run. */
  private isBoundaryFixed({ thread, cutsOffBackground }: Task, boundary: Boundary): boolean {
    if (boundary === 'return' && cutsOffBackground) return true;
    if (!this.isJudged) return false;
    if (this.isOpen) return true;
    for (let other = 0; other < this.callers; other++) {
      const task = other === thread ? undefined : this.taskOf(other);
      if (task && (boundary === 'start' || task.next || !this.hasStarted(other))) return true;
    }
    return false;
  }

  private move(task: Task, local: LocalState, boundary: Boundary | undefined, choice: number): void {
    const { words } = this;
    const { thread } = task;
    if (boundary === 'start' && words.get(CALLS) === UNDECIDED) words.set(CALLS, choice === 0 ? ORDERED : UNORDERED);
    if (!this.hasStarted(thread)) this.start(task, boundary);
    let next = local;
    if (!boundary && local.kind < RETURNED) {
      const value = this.perform(task, local, choice);
      this.time = this.memory.views[thread].now[thread];
      this.stepFault = this.fault;
      words.setQuietly(OWN_WORDS.statistics + thread, words.get(OWN_WORDS.statistics + thread) + 1);
      if (this.fault || this.isAsleep(thread) || this.isInHeavyFence(thread)) return;
      this.value = value;
      next = this.automaton.next(local, value, words);
      this.setLocal(thread, local, next);
    }
    const waitsToReturn = boundary !== 'return' && this.boundaryOf(thread, next) === 'return';
    if (next.kind === THROWN || (next.kind === RETURNED && !waitsToReturn)) this.end(task, next, boundary);
  }

  private start({ thread, invocation }: Task, boundary: Boundary | undefined): void {
    this.words.set(STARTED, this.words.get(STARTED) | (1 << thread));
    if (!this.isJudged) return;
    if (invocation) this.setMonitor(this.monitor.call(this.monitorState, invocation));
    if (boundary) this.store.draft.tick(thread, 0);
  }

  /** A thread between calls learns of a return at once, since it can do nothing before its next start. */
  private end(task: Task, local: LocalState, boundary: Boundary | undefined): void {
    const { thread } = task;
    const memory = this.store.draft;
    const view = memory.views[thread];
    this.words.set(STARTED, this.words.get(STARTED) & ~(1 << thread));
    if (boundary === 'return' && task.part === 'thread' && this.callers > 1 && this.isJudged) {
      memory.tick(thread, 0);
      for (let other = 0; other < this.callers; other++) {
        const target = memory.views[other];
        if (other === thread || !(this.taskOf(other) || this.isOpen)) continue;
        if (!this.hasStarted(other)) target.now = join(target.now, view.now);
        else if (this.taskOf(other)?.next || this.isOpen) target.atStart = joinIfAny(target.atStart, view.now);
      }
      view.now = join(view.now, view.atStart);
      view.atStart = undefined;
    }
    this.finish(task, local, 0);
  }

  private perform({ thread, id }: Task, local: LocalState, choice: number): number {
    const { heap, stepper } = this;
    const { kind, address } = local;
    if (kind === StepKind.choose || this.isSolo) return this.execute(thread, local, choice);
    const memory = this.store.draft;
    if (kind === FENCE) return this.fence(memory, thread, local.order, choice);
    if (kind === ALLOC) {
      const block = this.execute(thread, local, choice);
      stepper.allocate(memory, thread, block);
      return block;
    }
    if (this.isWaiting(thread)) return this.wakeUp(memory, thread, local);
    const isBad = kind === FREE ? address === 0 || heap.blockOf(address) !== address : heap.tagAt(address) === 0;
    if (isBad || heap.isDead(address)) return this.execute(thread, local, 0);
    if (kind === NOTIFY) return this.notifyFrom(memory, thread, local);
    if (kind === FREE) {
      stepper.free(memory, thread, address);
      return stepper.race ? this.fail(stepper.race) : this.execute(thread, local, 0);
    }
    if (this.movers?.isPrivate(thread, local)) {
      if (memory.views[thread].address !== 0) memory.tick(thread, 0);
      return this.execute(thread, local, 0);
    }

    const lag = choice === 0 ? 0 : this.lagsOf(thread, local)[choice];
    if (lag > 0) this.flags |= STALE;
    if (lag > 0 && this.staleSteps !== undefined) this.words.set(STALE_STEPS, this.words.get(STALE_STEPS) + 1);
    const old = stepper.access(memory, thread, local, lag, id);
    if (stepper.race) return this.fail(stepper.race);
    if (kind === WAIT) return this.execute(thread, local, 0);
    if (kind >= STORE && (kind !== CAS || old === local.operand)) this.flags |= WROTE;
    return kind === CAS ? Number(old === local.operand) : kind === STORE || kind === StepKind.write ? 0 : old;
  }

  private fence(memory: Memory, thread: number, order: number, choice: number): number {
    if (order === Order.light) lightFence(memory, thread);
    else if (order !== Order.heavy) fence(memory, thread, order);
    else {
      const unreached = this.unreachedBy(thread);
      if (!this.isInHeavyFence(thread)) {
        fence(memory, thread, Order.seq_cst);
        for (let other = 0; other < this.threads; other++)
          if (other !== thread && !unreached.includes(other)) interrupt(memory, thread, other);
      }
      for (const other of unreached.splice(choice, 1)) interrupt(memory, thread, other);
      this.words.set(
        UNREACHED + thread,
        unreached.reduce((threads, other) => threads | (1 << other), 0),
      );
      if (unreached.length === 0) fence(memory, thread, Order.seq_cst);
    }
    return 0;
  }

  /** A notify is a release to those that it wakes. Each acquires it as its wait's order says. */
  private notifyFrom(memory: Memory, thread: number, local: LocalState): number {
    const sleepers = membersOf(this.live).filter((other) => this.isAsleep(other));
    const woken = this.execute(thread, local, 0);
    memory.tick(thread, 0);
    for (const other of sleepers) if (!this.isAsleep(other)) memory.views[other].atWake = memory.views[thread].now;
    return woken;
  }

  private wakeUp(memory: Memory, thread: number, local: LocalState): number {
    memory.tick(thread, 0);
    acquire(memory, thread, memory.views[thread].atWake, successOf(local.order));
    memory.views[thread].atWake = undefined;
    return this.execute(thread, local, 0);
  }

  /** What runs alone comes after all that the callers have done, and before all that they will do. */
  private joinCallers(): void {
    const memory = this.store.draft;
    const views = memory.views.slice(0, this.callers);
    for (const thread of views.keys()) memory.tick(thread, 0);
    const all = views.map(({ now }) => now).reduce(join);
    for (const view of views) view.now = all;
  }

  private commit(): void {
    const { live } = this;
    // Background threads are never joined, so it matters what a caller knew when it finished.
    const active = this.threads > this.callers ? (1 << this.threads) - 1 : live;
    if (this.fault || live === 0) this.store.discard();
    else this.store.commit(this.liveClocks(this.memory), active, this.sharing?.hasSeqCstAccesses ?? true);
  }
}
