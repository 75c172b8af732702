import { capture, Uncapturable } from '../loader/generators/capture.ts';
import type { Frame } from '../loader/generators/frames.ts';
import type { Pause, Program, Resume, Routine } from '../loader/generators/program.ts';
import type { Action } from '../loader/ordinary/memory/actions.ts';
import { formatPlace } from '../loader/sites.ts';
import { LOWEST_BLOCK } from '../memory/heap.ts';
import { pointerOf } from '../memory/pointers.ts';
import { StepKind } from '../memory/steps.ts';
import type { StructLayout } from '../memory/struct.ts';
import { formatCall } from '../spec/calls.ts';
import type { Answer, Monitor } from '../spec/monitor.ts';
import { LimitError } from '../support/errors.ts';
import { type Hash, hashText } from '../support/hash.ts';

/** Kinds of local state that come after the kinds of step. */
export const RETURNED = 17;
export const THROWN = 18;

const MAX_CALL_STEPS = 5000;

/** One routine on one thread. */
export interface Origin {
  readonly thread: number;
  readonly routine: Routine;
  readonly hash: Hash;
  readonly merged: Map<string, LocalState>;
}

/** Where a thread stands within a call: the step that it takes next, and where each answer has been seen to lead. */
export class LocalState {
  kind = RETURNED;
  address = 0;
  operand = 0;
  replacement = 0;
  timeLimit = Infinity;
  order = 0;
  /** A hash of the content, which is the same in every worker. */
  high = 0;
  low = 0;
  readonly id: number;
  readonly values: number[] = [];
  readonly successors: LocalState[] = [];
  /** How this state was first reached, and so how to bring a fresh generator to it. None for a call's first state. */
  parent: LocalState | undefined = undefined;
  received = 0;
  depth = 0;
  origin: Origin | undefined = undefined;
  layout: StructLayout | undefined = undefined;
  /** For ordinary code: the step itself, which is on bytes or a port, and not on the word at `address`. */
  action: Action | undefined = undefined;
  answer: Answer | undefined = undefined;
  /** After a return: where the thread rests, if it keeps JavaScript state that differs from what it started with. */
  idle: LocalState | undefined = undefined;
  thrown: Extract<Pause, { type: 'throw' }> | undefined = undefined;
  /** The `yield`, then each `yield*` around it. */
  sites: readonly number[] = [];
  /** The numbers in this state that may be pointers to blocks. */
  held: readonly number[] = [];
  /** The state as text. One that cannot be captured has none, and nor has a call's first. */
  key: string | undefined = undefined;
  /** Why this state can merge with no other, if it cannot. */
  obstacle: string | undefined = undefined;

  constructor(id: number) {
    this.id = id;
  }
}

/** A call grew too long to be one of finitely many states. */
export class EndlessCallError extends LimitError {}

/**
 * Learns each thread as an automaton. A generator cannot be copied, but it is deterministic in the values that it is
 * sent, so it only has to run when the search tries a value that is new to a state.
 */
export class Automaton {
  /** State 0 stands for a thread with nothing to do. */
  readonly states: LocalState[] = [new LocalState(0)];
  hasPlainSteps = false;
  private readonly program: Program;
  private readonly monitor: Monitor;
  private readonly merges: boolean;
  private readonly entries = new Map<string, LocalState>();
  /** Each thread's latest generator. The next miss often continues from where it stopped. */
  private readonly parked: ({ state: LocalState; resume: Resume; pause: Pause } | undefined)[] = [];

  /** Generators that were parked before those, by the state in which each stands. See `keepGenerators`. */
  private readonly older = new Map<LocalState, Resume>();
  private maxOlder = 0;

  /** Without `merges` nothing is shared or cached: every step of a run is taken by the plain generator. */
  constructor(program: Program, monitor: Monitor, merges: boolean) {
    this.program = program;
    this.monitor = monitor;
    this.merges = merges;
  }

  entry(thread: number, routine: Routine): LocalState {
    const key = `${thread}:${typeof routine === 'string' ? routine : formatCall(routine)}`;
    let state = this.entries.get(key);
    if (!state) {
      const origin: Origin = { thread, routine, hash: hashText(key), merged: new Map() };
      const resume = this.program.start(thread, routine);
      const pause = resume(0);
      state = this.add(origin, pause, origin.hash);
      this.parked[thread] = { state, resume, pause };
      if (this.merges) this.entries.set(key, state);
    }
    return state;
  }

  next(state: LocalState, value: number): LocalState {
    const { values } = state;
    for (let i = 0; i < values.length; i++) if (values[i] === value) return state.successors[i];
    return this.learn(state, value);
  }

  /** For a learner that follows several paths of one thread by turns, and would otherwise run each from its start. */
  keepGenerators(count: number): void {
    this.maxOlder = count;
  }

  /** The live frames of a state, innermost first. Only a generator that stands there has any, as in a plain run. */
  framesAt(state: LocalState): readonly Frame[] {
    const parked = state.origin && this.parked[state.origin.thread];
    return parked?.state === state && parked.pause.type === 'step' ? parked.pause.frames : [];
  }

  private learn(from: LocalState, value: number): LocalState {
    const origin = from.origin as Origin;
    const resume = this.generatorAt(from);
    const pause = resume(value);
    const key = this.keyOf(pause);
    let state = key instanceof Uncapturable ? undefined : origin.merged.get(key);
    if (!state) {
      if (this.merges && from.depth >= MAX_CALL_STEPS) throw this.endlessCall(from);
      // A state that cannot be captured is known only by how it was reached.
      const hash = key instanceof Uncapturable ? hashText(String(value), from) : hashText(key, origin.hash);
      state = this.add(origin, pause, hash);
      state.parent = from;
      state.received = value;
      state.depth = from.depth + 1;
      state.held =
        key instanceof Uncapturable
          ? [...new Set([...from.held, ...possiblePointers(String(value))])]
          : possiblePointers(key);
      state.key = key instanceof Uncapturable ? undefined : key;
      if (key instanceof Uncapturable) state.obstacle = key.reason;
      else if (this.merges) origin.merged.set(key, state);
    }
    if (this.merges) {
      from.values.push(value);
      from.successors.push(state);
    }
    this.parked[origin.thread] = { state, resume, pause };
    return state;
  }

  /** The text of a pause, which is equal only for equal states. */
  keyOf(pause: Pause): string | Uncapturable {
    if (pause.type === 'return') return `=${this.monitor.answer(pause.result).key}`;
    if (pause.type === 'throw') return `!${JSON.stringify(pause)}`;
    const frames = capture(pause.frames, this.program.runtime);
    if (frames instanceof Uncapturable) return frames;
    const { kind, address, operand, replacement, layout, timeLimit, order } = pause.step;
    const detail = layout?.signature ?? (timeLimit === Infinity ? '' : `${timeLimit}ms`);
    return `${kind}${order === 0 ? '' : `/${order}`} ${address} ${operand} ${replacement} ${detail}${frames}`;
  }

  private add(origin: Origin, pause: Pause, { high, low }: Hash): LocalState {
    const state = new LocalState(this.states.length);
    this.states.push(state);
    state.origin = origin;
    state.high = high;
    state.low = low;
    if (pause.type === 'return') {
      state.answer = this.monitor.answer(pause.result);
    } else if (pause.type === 'throw') {
      state.kind = THROWN;
      state.thrown = pause;
    } else {
      const { step } = pause;
      state.kind = step.kind;
      state.address = step.address;
      state.operand = step.operand;
      state.replacement = step.replacement;
      state.timeLimit = step.timeLimit;
      state.order = step.order;
      state.layout = step.layout;
      state.sites = pause.frames.map((frame) => frame.site);
      this.hasPlainSteps ||= step.kind === StepKind.read || step.kind === StepKind.write;
    }
    return state;
  }

  private generatorAt(target: LocalState): Resume {
    const { thread, routine } = target.origin as Origin;
    const parked = this.parked[thread];
    this.parked[thread] = undefined;
    if (parked?.state === target) return parked.resume;
    const { older } = this;
    if (parked && this.maxOlder > 0 && parked.pause.type === 'step') older.set(parked.state, parked.resume);
    const kept = older.get(target);
    older.delete(target);
    if (older.size > this.maxOlder) older.delete(older.keys().next().value as LocalState);
    if (kept) return kept;

    const path: LocalState[] = [];
    for (let state: LocalState | undefined = target; state; state = state.parent) path.push(state);
    const resume = this.program.start(thread, routine);
    for (const state of path.reverse()) {
      const pause = resume(state.received);
      if (pause.type === 'step' && isSameStep(pause, state)) continue;
      const { runtime } = this.program;
      runtime.refuse(
        runtime.sites[state.sites[0]],
        'this step changed when the call was run again on the same values, so the container is not deterministic',
      );
    }
    return resume;
  }

  private endlessCall({ sites, obstacle }: LocalState): EndlessCallError {
    const site = this.program.runtime.sites[sites[0]];
    const cause = obstacle
      ? `Its state holds ${obstacle}, which cannot be compared`
      : 'If it counts its retries in a local variable, put a ceiling on the count';
    return new EndlessCallError(
      `${formatPlace(site)}: a call took ${MAX_CALL_STEPS} steps without repeating a state. ${cause}`,
    );
  }
}

function possiblePointers(key: string): number[] {
  const numbers = (key.match(/-?\d{5,}/g) ?? []).map((digits) => pointerOf(Number(digits)));
  return [...new Set(numbers)].filter((address) => address >= LOWEST_BLOCK);
}

function isSameStep({ step, frames }: Extract<Pause, { type: 'step' }>, state: LocalState): boolean {
  const hasSameOperands =
    step.operand === state.operand && step.replacement === state.replacement && step.timeLimit === state.timeLimit;
  return (
    step.kind === state.kind && step.address === state.address && hasSameOperands && frames[0].site === state.sites[0]
  );
}
