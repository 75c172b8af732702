import type { Place } from '../loader/sites.ts';
import { type LocalState, RETURNED } from '../machine/automaton.ts';
import type { Machine } from '../machine/machine.ts';
import type { Models } from '../machine/models.ts';
import { OrdinaryState } from '../machine/ordinary-automaton.ts';
import type { Task } from '../machine/tasks.ts';
import { membersOf } from '../machine/thread-sets.ts';
import type { Move } from '../machine/violation.ts';
import { machineOf } from '../machine/weak/machines.ts';
import { WeakMachine } from '../machine/weak/weak-machine.ts';
import { formatOrder, Order } from '../memory/orders.ts';
import { STEP_NAMES, StepKind, WaitResult } from '../memory/steps.ts';
import type { Scenario } from '../spec/calls.ts';
import { isGluePlace, isLibraryPlace } from './library-code.ts';
import { Names } from './names.ts';
import type { Trace, TraceCall, TraceStep } from './trace.ts';
import { actionEffect, actionText, bytesOf } from './wording/action-text.ts';
import { staleText, WeakRecord } from './wording/weak-text.ts';

/** One run of the plain generators, a step at a time, with no fusing, merging or cache. It records all that happens. */
export class Execution {
  readonly machine: Machine;
  readonly names: Names;
  /** Set for a run on weak memory. */
  readonly weak: WeakRecord | undefined;
  readonly schedule: Move[] = [];
  readonly steps: TraceStep[] = [];
  readonly history: TraceCall[] = [];
  /** For each step: the word that it used, or the block that it allocated or freed. */
  readonly addresses: number[] = [];
  private readonly calls = new Map<Task, number>();
  private readonly sleepers = new Set<number>();
  private preemptions = 0;

  constructor(models: Models, scenario: Scenario, memory?: Trace['memory']) {
    const model = models.plain(scenario.threads.length);
    const isWeak = memory === 'rc11' && !model.orders.areIgnored;
    this.machine = machineOf(model, scenario, isWeak ? memory : undefined, {
      onReturn: (task, { value }) => {
        const index = this.calls.get(task) as number;
        this.history[index] = { ...this.history[index], return: this.steps.length, result: value };
      },
    });
    this.names = new Names(this.machine.heap);
    this.weak = this.machine instanceof WeakMachine ? new WeakRecord(this.machine, this.names) : undefined;
  }

  /** The threads that can move. */
  get enabled(): number[] {
    return this.machine.fault ? [] : membersOf(this.machine.enabled);
  }

  get trace(): Trace {
    const { schedule, steps, history, preemptions } = this;
    const { orders, program } = this.machine.model;
    // Atomics have no memory orders to ignore.
    const memory = this.weak ? 'rc11' : orders.areIgnored && !program.compiled.bundle.isOrdinary ? 'sc' : undefined;
    return {
      schedule: [...schedule],
      steps: [...steps],
      history: [...history],
      preemptions,
      ...(memory && { memory }),
    };
  }

  canMove({ thread, choice = 0 }: Move): boolean {
    return this.enabled.includes(thread) && choice < this.machine.choices(thread, true);
  }

  /** The move must be one that `canMove` allows. */
  move(move: Move): TraceStep {
    const { machine, names } = this;
    const { thread, choice = 0 } = move;
    const local = machine.localOf(thread);
    const call = this.callOf(machine.taskOf(thread) as Task);
    const kind = this.kindOfNext(thread);
    const intent = this.describeNext(thread);
    const isStep = kind !== 'none' && kind !== 'start' && kind !== 'return';
    const { value: old, ...use } = this.weak?.staleUse(thread, choice) ?? {};
    const stale = 'saw' in use ? use : undefined;
    const before = old ?? (machine.heap.tagAt(local.address) === 0 ? 0 : machine.words.get(local.address));
    const reached =
      kind === 'fence' && local.order === Order.heavy ? this.weak?.machine.unreachedBy(thread)[choice] : undefined;
    const hadFreedBlocks = kind === 'alloc' ? machine.heap.blocks().filter((block) => block.isFreed) : [];
    if (local instanceof OrdinaryState) names.noteSubject(local.address, local.subject);
    if (this.preempts(thread)) this.preemptions++;

    machine.advance(thread, choice);
    const { value } = machine;
    let effect = '';
    if (kind === 'wake') this.sleepers.delete(thread);
    else if (machine.isAsleep(thread)) effect = ': sleeps';
    else if (reached !== undefined) effect = `: reaches T${reached}`;
    else if (kind === 'start' && !machine.isJudged) effect = ', with no ordering between calls';
    else if (isStep && machine.completedStep)
      effect = this.effect(
        local,
        before,
        value,
        hadFreedBlocks.some((block) => block.address === value),
      );
    if (machine.isAsleep(thread)) this.sleepers.add(thread);
    const mayWrite = isStep && machine.completedStep && local.kind >= StepKind.store && local.kind < StepKind.wait;
    if (mayWrite) names.noteWrite(local.address);
    this.weak?.noteStep(thread, isStep, mayWrite && (kind !== 'cas' || value === 1) ? local.address : 0);

    const text = intent + effect + (stale ? `, ${staleText(kind, stale)}` : '');
    const bytes = isStep && local.action && bytesOf(local.action);
    const step: TraceStep = {
      thread,
      call,
      kind,
      text,
      ...(bytes && { bytes }),
      ...(isStep && this.placesOf(local)),
      ...(stale && { stale }),
    };
    this.schedule.push(choice === 0 ? { thread } : { thread, choice });
    this.addresses.push(kind === 'alloc' ? value : isStep ? local.address : 0);
    this.steps.push(step);
    return step;
  }

  /** The thread's next step, without its effect. */
  describeNext(thread: number): string {
    const { names } = this;
    const local = this.machine.localOf(thread);
    const { address, operand, replacement, layout, timeLimit, action } = local;
    const kind = this.kindOfNext(thread);
    const subject = local instanceof OrdinaryState ? local.subject : names.word(address);
    if (action && kind !== 'wake') return actionText(action, subject);
    const shown = (value: number): string => names.value(value, names.typeAt(address));
    const order = formatOrder(local.order);
    const target = `${kind}${order && `(${order})`} ${subject}`;
    switch (kind) {
      case 'none':
        return 'takes no step';
      case 'start':
        return 'starts';
      case 'return':
        return 'returns';
      case 'fence':
        return local.order >= Order.light ? `${order} fence` : `fence${order && `(${order})`}`;
      case 'wake':
        return this.machine.isAsleep(thread)
          ? `times out on ${subject} after ${timeLimit} ms`
          : `wakes from ${subject}`;
      case 'load':
      case 'read':
      case 'notify':
        return target;
      case 'store':
      case 'write':
      case 'exchange':
        return `${target} ← ${shown(operand)}`;
      case 'cas':
        return `${target} from ${shown(operand)} to ${shown(replacement)}`;
      case 'wait':
        return `wait${order && `(${order})`} while ${subject} is ${shown(operand)}${timeLimit === Infinity ? '' : `, up to ${timeLimit} ms`}`;
      case 'free':
        return `free ${names.value(address, 'pointer')}`;
      case 'alloc':
        return `alloc ${layout?.name}${operand > 0 ? `[${operand}]` : ''}`;
      case 'choose':
        return `choose(${operand})`;
      default:
        return `${target}, ${operand}`;
    }
  }

  placesOf({ sites }: LocalState): { at?: Place; via?: Place } {
    const places = sites
      .map((site) => this.machine.model.program.runtime.sites[site])
      .map(({ file, line }) => ({ file, line }));
    const [at] = places;
    const via = at && callerOf(places);
    return { ...(at && { at }), ...(via && { via }) };
  }

  private kindOfNext(thread: number): TraceStep['kind'] {
    const { kind } = this.machine.localOf(thread);
    const boundary = this.machine.taskOf(thread) && this.weak?.machine.boundaryOf(thread);
    if (boundary) return boundary;
    if (kind >= RETURNED) return 'none';
    return this.sleepers.has(thread) && (this.machine.enabled >> thread) & 1 ? 'wake' : STEP_NAMES[kind];
  }

  private effect({ kind, address, action }: LocalState, before: number, value: number, isReuse: boolean): string {
    if (action) return actionEffect(action, value, this.machine.words);
    const { names } = this;
    const shown = (word: number): string => names.value(word, names.typeAt(address));
    switch (kind) {
      case StepKind.store:
      case StepKind.write:
      case StepKind.free:
      case StepKind.fence:
        return '';
      case StepKind.cas:
        return value ? ': ok' : `: fails, is ${shown(before)}`;
      case StepKind.wait:
        return value === WaitResult.timedOut ? ': times out' : `: is ${shown(before)}, goes on`;
      case StepKind.notify:
        return `: wakes ${value}`;
      case StepKind.choose:
        return ` → ${value}`;
      case StepKind.alloc:
        names.noteAllocation(value);
        return ` → ${names.block(value)}${isReuse ? ', reused' : ''}`;
      case StepKind.load:
      case StepKind.read:
        return ` → ${shown(value)}`;
      default:
        return `, was ${shown(value)}`;
    }
  }

  /** A switch away from a thread that could have gone on within the same part of the scenario. */
  private preempts(thread: number): boolean {
    const last = this.steps.at(-1);
    if (!last || last.thread === thread || !this.enabled.includes(last.thread) || this.machine.isAsleep(last.thread))
      return false;
    return this.machine.taskOf(last.thread)?.part === this.history[last.call].part;
  }

  private callOf(task: Task): number {
    if (!this.calls.has(task)) {
      const { thread, part, routine } = task;
      const { op, args } = typeof routine === 'string' ? { op: routine, args: [] } : routine;
      this.calls.set(task, this.history.push({ thread, part, op, args, call: this.steps.length }) - 1);
    }
    return this.calls.get(task) as number;
  }
}

/** A built-in algorithm's own steps need no caller: the files around it only pass calls on. */
function callerOf([at, ...callers]: readonly Place[]): Place | undefined {
  if (isLibraryPlace(at)) return callers.find((place) => !isLibraryPlace(place) && !isGluePlace(place));
  return at.file.includes('src/algorithms/') ? undefined : callers.find((place) => place.file !== at.file);
}
