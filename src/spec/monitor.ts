import { InputError, LimitError } from '../support/errors.ts';
import { type Hash, hashText, mix } from '../support/hash.ts';
import { canonical, stateKey, toValue, type Value } from '../support/values.ts';
import { type Call, formatCall } from './calls.ts';
import { failureOf } from './contention.ts';
import { outcomesOf, type Specification } from './specification.ts';

const MAX_CONFIGURATIONS = 200_000;

/** A call by one thread, numbered so that moves can be cached. */
export interface Invocation {
  readonly id: number;
  readonly thread: number;
  readonly call: Call;
  readonly key: string;
}

/** A result, numbered likewise. */
export interface Answer {
  readonly id: number;
  readonly value: Value;
  readonly key: string;
}

/** How far a pending call has got in one linearization: not begun, part done, or done with an answer. */
interface Progress {
  readonly key: string;
  readonly resume?: unknown;
  readonly answer?: Answer;
}

interface AbstractState extends Hash {
  readonly id: number;
  readonly value: unknown;
  readonly key: string;
  readonly moves: Map<string, Move[]>;
}

interface Move {
  readonly state: AbstractState;
  readonly progress: Progress;
}

/** The calls in progress, in the order of their threads, with what is known while just those are. */
interface Pending extends Hash {
  readonly calls: readonly Invocation[];
  readonly configurations: Map<string, Configuration>;
  /** By the low half of their hash. */
  readonly states: Map<number, MonitorState[]>;
}

/**
 * One way to explain the history so far. `progress` runs parallel to the pending calls. Many monitor states share each
 * configuration, so it remembers where it leads.
 */
interface Configuration extends Hash {
  readonly id: number;
  readonly state: AbstractState;
  readonly progress: readonly Progress[];
  /** Where it leads when one pending call takes effect. */
  followers: Configuration[] | undefined;
  /** By the invocation's id, and by the thread that returns. */
  afterCall: Map<number, Configuration> | undefined;
  readonly afterReturn: Configuration[];
  /** The number of the latest set that it was put in. */
  mark: number;
}

/** Every way to explain a history. With none, the history is not linearizable. */
export interface MonitorState {
  readonly id: number;
  /** A hash of the content, which is the same in every worker. */
  readonly high: number;
  readonly low: number;
  readonly pending: readonly Invocation[];
  /** The threads of the pending calls, a bit each. */
  readonly callers: number;
  /** States with different calls pending have none in common. */
  readonly configurations: readonly Configuration[];
  /** Answers of `isStricter`, by the other state's id. */
  stricter: Map<number, boolean> | undefined;
  afterCall: Map<number, MonitorState> | undefined;
  /** By thread, then by answer. */
  readonly afterReturn: Map<number, MonitorState>[];
}

const NOT_BEGUN: Progress = { key: '' };

/** Judges linearizability one event at a time: a deterministic automaton over calls and returns, built on demand. */
export class Monitor {
  readonly states: MonitorState[] = [];
  readonly initial: MonitorState;
  private readonly spec: Specification;
  private readonly pendings = new Map<string, Pending>();
  private readonly abstractStates = new Map<string, AbstractState>();
  private readonly invocations = new Map<string, Invocation>();
  private readonly answers = new Map<string, Answer>();
  private configurationCount = 0;
  private mark = 0;

  constructor(spec: Specification) {
    this.spec = spec;
    const nothing = this.pendingOf([]);
    this.initial = this.intern(nothing, [this.configuration(nothing, this.abstract(spec.initial), [])]);
  }

  invocation(thread: number, call: Call): Invocation {
    const key = `${thread}:${formatCall(call)}`;
    return remember(this.invocations, key, () => ({ id: this.invocations.size, thread, call, key }));
  }

  answer(value: Value): Answer {
    const key = canonical(value);
    return remember(this.answers, key, () => ({ id: this.answers.size, value, key }));
  }

  call(from: MonitorState, invocation: Invocation): MonitorState {
    return from.afterCall?.get(invocation.id) ?? this.learnCall(from, invocation);
  }

  return(from: MonitorState, thread: number, answer: Answer): MonitorState {
    return from.afterReturn[thread]?.get(answer.id) ?? this.learnReturn(from, thread, answer);
  }

  /** Whether `other` has the same pending calls as `state`, and only some of its ways to explain the history. */
  isStricter(other: MonitorState, state: MonitorState): boolean {
    state.stricter ??= new Map();
    let answer = state.stricter.get(other.id);
    if (answer === undefined) {
      const own = this.newSet();
      for (const configuration of state.configurations) this.include(own, configuration);
      answer = other.pending === state.pending && this.areIncluded(other.configurations);
      state.stricter.set(other.id, answer);
    }
    return answer;
  }

  /** What the thread's pending call could return now. */
  allowed(state: MonitorState, thread: number): Value[] {
    const index = state.pending.findIndex((invocation) => invocation.thread === thread);
    const answers = new Set(state.configurations.flatMap(({ progress }) => progress[index].answer ?? []));
    return [...answers].sort((a, b) => (a.key < b.key ? -1 : 1)).map((answer) => answer.value);
  }

  /** Whether the specification itself may keep every pending call waiting, as a queue that stays empty does. */
  mayBlock({ pending, configurations }: MonitorState): boolean {
    const isStuck = ({ state, progress }: Configuration): boolean =>
      pending.every((call, i) => !progress[i].answer && this.moves(state, call, progress[i]).length === 0);
    return pending.length > 0 && configurations.some(isStuck);
  }

  /** The configurations in which no call is part done, unless it has to wait there. The others all lead to these. */
  settled({ pending, configurations }: MonitorState): Configuration[] {
    return configurations.filter(({ state, progress }) =>
      pending.every((call, i) => progress[i].resume === undefined || this.moves(state, call, progress[i]).length === 0),
    );
  }

  private learnCall(from: MonitorState, invocation: Invocation): MonitorState {
    const index = from.pending.filter((other) => other.thread < invocation.thread).length;
    const pending = this.pendingOf(from.pending.toSpliced(index, 0, invocation));
    const found = this.newSet();
    for (const before of from.configurations) {
      before.afterCall ??= new Map();
      let after = before.afterCall.get(invocation.id);
      if (!after) {
        after = this.configuration(pending, before.state, before.progress.toSpliced(index, 0, NOT_BEGUN));
        before.afterCall.set(invocation.id, after);
      }
      this.include(found, after);
    }
    // An array's iterator also visits what is added meanwhile, so this closes the set under "a pending call takes effect".
    for (const configuration of found) {
      configuration.followers ??= this.followersOf(pending, configuration);
      for (const follower of configuration.followers) this.include(found, follower);
      if (found.length > MAX_CONFIGURATIONS) {
        throw new LimitError(`the pending calls can be linearized in more than ${MAX_CONFIGURATIONS} ways`);
      }
    }
    const next = this.intern(pending, found);
    from.afterCall ??= new Map();
    from.afterCall.set(invocation.id, next);
    return next;
  }

  private followersOf(pending: Pending, { state, progress }: Configuration): Configuration[] {
    const followers: Configuration[] = [];
    for (const [i, call] of pending.calls.entries()) {
      if (progress[i].answer) continue;
      // Two calls come to overlap only as one of them starts, so this is the one place where a call may give up.
      const failure = failureOf(this.spec.mayFailUnderContention, call.call.op);
      if (failure !== undefined && pending.calls.length > 1 && progress[i] === NOT_BEGUN)
        followers.push(this.configuration(pending, state, progress.with(i, finished(this.answer(failure)))));
      for (const move of this.moves(state, call, progress[i]))
        followers.push(this.configuration(pending, move.state, progress.with(i, move.progress)));
    }
    return followers;
  }

  private learnReturn(from: MonitorState, thread: number, answer: Answer): MonitorState {
    const index = from.pending.findIndex((invocation) => invocation.thread === thread);
    const pending = this.pendingOf(from.pending.toSpliced(index, 1));
    const kept = this.newSet();
    for (const { state, progress, afterReturn } of from.configurations) {
      if (this.spec.allowsAnyResult ? !progress[index].answer : progress[index].answer !== answer) continue;
      afterReturn[thread] ??= this.configuration(pending, state, progress.toSpliced(index, 1));
      this.include(kept, afterReturn[thread]);
    }
    const next = this.intern(pending, kept);
    from.afterReturn[thread] ??= new Map();
    from.afterReturn[thread].set(answer.id, next);
    return next;
  }

  /** A set is a list whose members bear the present mark, so there is one at a time. */
  private newSet(): Configuration[] {
    this.mark++;
    return [];
  }

  private include(set: Configuration[], configuration: Configuration): void {
    if (configuration.mark === this.mark) return;
    configuration.mark = this.mark;
    set.push(configuration);
  }

  private areIncluded(configurations: readonly Configuration[]): boolean {
    return configurations.every(({ mark }) => mark === this.mark);
  }

  private moves(state: AbstractState, { thread, call, key }: Invocation, progress: Progress): Move[] {
    return remember(state.moves, key + progress.key, () => {
      const outcomes = outcomesOf(this.spec, state.value, { ...call, thread, resume: progress.resume });
      if (stateKey(state.value) !== state.key) {
        throw new InputError(`the step of ${this.spec.name} changed its state in place for ${call.op}: return a copy`);
      }
      return outcomes.map(({ state: next, result, resume }) => {
        const answer = resume === undefined ? this.answer(toValue(result)) : undefined;
        const progress = answer ? finished(answer) : { key: `~${stateKey(resume)}`, resume };
        return { state: this.abstract(next), progress };
      });
    });
  }

  private abstract(value: unknown): AbstractState {
    const key = stateKey(value);
    return remember(this.abstractStates, key, () => {
      const { high, low } = hashText(key);
      return { id: this.abstractStates.size, high, low, value, key, moves: new Map() };
    });
  }

  private pendingOf(calls: readonly Invocation[]): Pending {
    return remember(this.pendings, calls.map(({ id }) => id).join(), () => {
      const { high, low } = hashText(calls.map(({ key }) => key).join('\n'));
      return { high, low, calls, configurations: new Map(), states: new Map() };
    });
  }

  private configuration(pending: Pending, state: AbstractState, progress: readonly Progress[]): Configuration {
    let key = '';
    for (const call of progress) key += `${call.key}\t`;
    return remember(pending.configurations, key + state.id, () => {
      const { high, low } = hashText(key, { high: pending.high ^ state.high, low: pending.low ^ state.low });
      const id = this.configurationCount++;
      return { id, high, low, state, progress, followers: undefined, afterCall: undefined, afterReturn: [], mark: 0 };
    });
  }

  /** `configurations` must be the present set. */
  private intern(pending: Pending, configurations: readonly Configuration[]): MonitorState {
    const { calls, states } = pending;
    let { high, low } = pending;
    for (const each of configurations) {
      high = (high + each.high) | 0;
      low = (low + each.low) | 0;
    }
    // Fingerprints are made with xor, which must not meet the sums as they are.
    high = mix(high) ^ low;
    low = mix(low + high);
    const alike = remember(states, low, () => []);
    const known = alike.find(
      (other) => other.configurations.length === configurations.length && this.areIncluded(other.configurations),
    );
    if (known) return known;
    const state: MonitorState = {
      id: this.states.length,
      high,
      low,
      pending: calls,
      configurations,
      callers: calls.reduce((threads, call) => threads | (1 << call.thread), 0),
      stricter: undefined,
      afterCall: undefined,
      afterReturn: [],
    };
    alike.push(state);
    this.states.push(state);
    return state;
  }
}

function finished(answer: Answer): Progress {
  return { key: `=${answer.key}`, answer };
}

function remember<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}
