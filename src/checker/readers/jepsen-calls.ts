// A Jepsen event has one value, which may be the arguments, the result, or either of those behind a key. The
// specification's parameters tell which.

import { familyOf } from '../../spec/built-in/index.ts';
import { type Access, isRead } from '../../spec/built-in/stores.ts';
import { canonical, formatValue, type Value } from '../../support/values.ts';
import { type Definition, isBuiltIn, operationsOf } from '../definition.ts';
import { END_OF_DRAIN } from '../history/hints.ts';
import { History } from '../history/history.ts';
import { lineError } from '../history/validate.ts';
import { ACKNOWLEDGED } from '../history/value-pool.ts';
import { FAILED, type JepsenEvents } from './jepsen-events.ts';
import { type Invocation, isPair, showsTuples } from './jepsen-tuples.ts';
import { withoutNilReads } from './unknown-reads.ts';

/** What the built-in updates return when Jepsen says `:ok`. Their completions hold their arguments. */
const SUCCESSES = new Map<string, Value>([
  ...'write put append add remove enqueue push acquire release clear'.split(' ').map((op) => [op, null] as const),
  ['cas', true],
]);
/** These return what they find, even if that equals their argument. */
const LOOK_UPS = new Set(['read', 'get', 'find', 'extract', 'count', 'txn']);

export interface JepsenSettings {
  /** Whether Jepsen's values are `[key value]` tuples. By default the history shows it. */
  readonly independent?: boolean;
  /** Leave out reads that returned nil, in transactions too. */
  readonly nilIsUnknown?: boolean;
}

/** A call with its key, if any, taken out of its values. */
interface Pair {
  readonly op: string;
  readonly key: Value | undefined;
  readonly input: Value;
  /** Undefined unless the call completed with `:ok`. */
  readonly output: Value | undefined;
}

export function jepsenCalls(events: JepsenEvents, definition: Definition, settings: JepsenSettings): History {
  return new Translation(events, definition, settings).run();
}

class Translation {
  private readonly pairs: History;
  private readonly history: History;
  private readonly builtIn: string | undefined;
  private readonly parameters: ReadonlyMap<string, readonly string[]> | undefined;
  private readonly nilIsUnknown: boolean;
  private readonly happened: number[];
  private readonly failed: number[];
  private readonly hasTuples: boolean;
  private readonly hasKeyFields: boolean;
  /** Whether a key goes to the specification, as for a map. Otherwise it names an object of its own. */
  private readonly keyIsArgument: boolean;
  private enqueueStarts: Map<string, number> | undefined;

  constructor(events: JepsenEvents, definition: Definition, { independent, nilIsUnknown = false }: JepsenSettings) {
    const operations = operationsOf(definition);
    const { pairs } = events;
    this.pairs = pairs;
    this.builtIn = isBuiltIn(definition) ? familyOf(definition.name as string) : undefined;
    this.parameters = operations && new Map(Object.entries(operations));
    this.nilIsUnknown = nilIsUnknown;
    const calls = events.clientCalls(
      pairs.opNames.filter((f) => this.isDrain(f) || this.parameters?.has(this.opOf(f))),
    );
    this.happened = calls.filter((i) => pairs.end[i] !== FAILED);
    this.failed = calls.filter((i) => pairs.end[i] === FAILED);
    this.history = new History(this.happened.length, pairs.values);
    this.hasKeyFields = this.happened.every((i) => pairs.argumentCount[i] === 2);
    const isOpen = independent === undefined && !this.hasKeyFields;
    const shown = isOpen ? showsTuples(() => this.invocations(), this.builtIn === 'kv') : 'no';
    if (shown === 'likely')
      events.warnings.push('the values were taken for [key value] tuples. Say --independent or --no-independent');
    this.hasTuples = independent ?? shown !== 'no';
    this.keyIsArgument = this.hasRoomForKey();
    if (events.keys.size > 1 && !this.hasKeyFields && !this.hasTuples && !this.keyIsArgument) {
      const line = pairs.line[this.happened.find((i) => pairs.argumentCount[i] !== 2) as number];
      events.warnings.push(
        `the call at line ${line} has no key, so all keys are ignored, which could hide a violation`,
      );
    }
  }

  run(): History {
    const { builtIn, history } = this;
    const answering = this.answeringOperations();
    const hasAppends =
      builtIn === 'multi-register' && this.happened.some((index) => appends(this.settled(index).input));
    history.source.emptyIsNil = hasAppends;
    for (const index of this.happened) {
      const pair = this.settled(index);
      const { op, output } = pair;
      if (this.isDrain(op)) {
        this.addDrain(index, pair);
        continue;
      }
      const whole = { args: this.argumentsOf(pair), result: output ?? null };
      const known = this.nilIsUnknown && output !== undefined ? withoutNilReads(op, whole.args, output) : whole;
      if (!known) continue;
      const args = hasAppends ? known.args.map(withEmptyAsNil) : known.args;
      const result = hasAppends ? withEmptyAsNil(known.result) : this.resultOf(op, known.result);
      const call = this.add(index, pair, args, result);
      const isEcho = args.length > 0 && (builtIn ? !this.isUpdate(op) : this.parameters);
      const isCounted = builtIn === 'counter' && op !== 'read' && op !== 'get';
      if (output !== undefined && (isEcho || isCounted) && !answering.has(op)) history.result[call] = ACKNOWLEDGED;
    }
    for (const index of this.failed) this.addFailed(index);
    return history;
  }

  private add(index: number, pair: Pair, args: readonly Value[], result: Value, threadSuffix = ''): number {
    const { pairs, history } = this;
    const process = pairs.values.value(pairs.thread[index]);
    const thread = threadSuffix === '' ? process : `${process}${threadSuffix}`;
    const call = history.add(thread, pair.op, args, result, pairs.start[index], pairs.end[index]);
    history.line[call] = pairs.line[index];
    const object = this.objectOf(pair);
    if (object !== undefined) history.setObject(call, object);
    return call;
  }

  private addFailed(index: number): void {
    const { thread, args: values, call, line } = this.pairs.operation(index);
    if (this.hasTuples && !isPair(values[0])) return;
    const pair = this.pair(index);
    const args = this.argumentsOf(pair);
    if (args.length > 0)
      this.history.source.failed.push({ thread, op: pair.op, args, call, line, object: this.objectOf(pair) });
  }

  /** A drain is a run of dequeues, of which the last finds nothing. Each spans it all, so each needs a thread. */
  private addDrain(index: number, drain: Pair): void {
    const { pairs, history } = this;
    if (!Array.isArray(drain.output))
      throw lineError(pairs.line[index], 'a drain must complete with the list of its values');
    const dequeue = { ...drain, op: 'dequeue' };
    let start = pairs.start[index];
    for (const [place, value] of drain.output.entries()) {
      this.add(index, dequeue, [], value, `/${place}`);
      start = Math.max(start, this.firstEnqueue(drain.key, value));
    }
    // The queue was found empty after the drain's values had gone in.
    const last = this.add(index, dequeue, [], null, END_OF_DRAIN);
    history.start[last] = Math.min(start, pairs.end[index]);
  }

  private firstEnqueue(key: Value | undefined, value: Value): number {
    this.enqueueStarts ??= new Map(
      this.happened.toReversed().flatMap((index) => {
        const { op, key = null, input } = this.settled(index);
        return op === 'enqueue' ? [[canonical([key, input]), this.pairs.start[index]] as const] : [];
      }),
    );
    return this.enqueueStarts.get(canonical([key ?? null, value])) ?? 0;
  }

  private isDrain(op: string): boolean {
    return op === 'drain' && ['queue', 'unordered-queue', 'bounded-queue'].includes(this.builtIn ?? '');
  }

  /** Whether it is a built-in operation with a fixed result. */
  private isUpdate(op: string): boolean {
    const { builtIn } = this;
    if (builtIn === 'rw-lock' || (builtIn === 'js-map' && op === 'set')) return true;
    return builtIn === 'priority-queue' ? op === 'insert' : !!builtIn && builtIn !== 'counter' && SUCCESSES.has(op);
  }

  private opOf(f: string): string {
    return this.builtIn === 'multi-register' && (f === 'read' || f === 'write') ? 'txn' : f;
  }

  private objectOf({ key }: Pair): Value | undefined {
    return !this.keyIsArgument && (this.hasKeyFields || this.hasTuples) ? key : undefined;
  }

  private arity(op: string): number | undefined {
    return this.parameters ? this.parameters.get(op)?.length : op === 'read' ? 0 : op === 'cas' ? 2 : undefined;
  }

  private *invocations(): Iterable<Invocation> {
    for (const index of this.happened) {
      const { op: f, args } = this.pairs.call(index);
      const op = this.opOf(f);
      yield { op, value: args[0], arity: this.arity(op) };
    }
  }

  private pair(index: number): Pair {
    const { pairs } = this;
    const { op: f, args } = pairs.call(index);
    const op = this.opOf(f);
    const [input, key] = args;
    const isOk = pairs.end[index] !== Infinity && pairs.end[index] !== FAILED;
    const output = isOk ? pairs.values.value(pairs.result[index]) : undefined;
    if (!this.hasTuples) return { op, key, input, output };
    const refuse = (problem: string): never => {
      throw lineError(pairs.line[index], problem);
    };
    if (!isPair(input))
      return refuse(`${f} has ${formatValue(input).slice(0, 80)} where a [key value] tuple should be`);
    if (output === undefined) return { op, key: input[0], input: input[1], output };
    if (!isPair(output) || pairs.values.code(output[0]) !== pairs.values.code(input[0]))
      return refuse(`${f} must complete with a tuple for the key ${formatValue(input[0]).slice(0, 80)}`);
    return { op, key: input[0], input: input[1], output: output[1] };
  }

  /** A client may learn what it wrote only as it writes, so an update's `:ok` value wins over its invocation's. */
  private settled(index: number): Pair {
    const pair = this.pair(index);
    const { op, input, output } = pair;
    if (output == null || output === input) return pair;
    if (this.builtIn && op === 'txn') {
      if (!Array.isArray(output)) return pair;
      const lost = unreportedWrite(input, output);
      if (lost === undefined) return { ...pair, input: output };
      const problem = `the transaction's :ok leaves out its write to ${formatValue(lost).slice(0, 80)}`;
      throw lineError(this.pairs.line[index], `${problem}, so it is not known whether that took effect`);
    }
    const wins =
      input === null
        ? (this.isUpdate(op) || SUCCESSES.has(op)) && this.parametersOf(pair).length > 0
        : this.isUpdate(op) && (op === 'cas' ? isPair(output) : !isAcknowledgement(output, input));
    return wins ? { ...pair, input: output } : pair;
  }

  private hasRoomForKey(): boolean {
    if (this.builtIn) return ['kv', 'map', 'js-map'].includes(this.builtIn);
    if (!this.parameters) return !this.hasTuples;
    return this.happened.every((index) => {
      const { op, input } = this.pair(index);
      const arity = this.arity(op) ?? 0;
      return arity > 1 ? op !== 'cas' || arity > 2 : arity === 1 && input === null;
    });
  }

  /** The operations whose completions carry results. Those of the others only ever repeat the invocation. */
  private answeringOperations(): Set<string> {
    const { values } = this.pairs;
    const answering = new Set(LOOK_UPS);
    for (const index of this.happened) {
      const { op, input, output } = this.settled(index);
      if (output === undefined || this.isUpdate(op) || answering.has(op)) continue;
      const isQuery = input === null && !this.builtIn;
      if (isQuery || values.code(input) !== values.code(output)) answering.add(op);
    }
    return answering;
  }

  private keysOf({ key }: Pair): Value[] {
    return this.keyIsArgument && key !== undefined ? [key] : [];
  }

  /** Those that are left for the value. */
  private parametersOf(pair: Pair): readonly string[] {
    return this.parameters?.get(pair.op)?.slice(this.keysOf(pair).length) ?? [];
  }

  private argumentsOf(pair: Pair): readonly Value[] {
    const { op, input } = pair;
    const keys = this.keysOf(pair);
    if (this.builtIn && op === 'txn') return [withoutReadValues(input ?? [])];
    if (!this.parameters)
      return keys.concat(op === 'cas' && Array.isArray(input) ? input : input === null || op === 'read' ? [] : [input]);
    const kinds = this.parametersOf(pair);
    if (kinds.length === 0 || (input === null && kinds[0].endsWith('?'))) return keys;
    return keys.concat(kinds.length > 1 && Array.isArray(input) ? input : [input]);
  }

  private resultOf(op: string, output: Value): Value {
    const mayRefuse = op === 'cas' || (op === 'enqueue' && this.builtIn === 'bounded-queue');
    if (this.isUpdate(op)) return mayRefuse ? output !== false : null;
    return this.builtIn === 'kv' ? (output ?? '') : output;
  }
}

/** Whether a completion's value only says how the call went. */
function isAcknowledgement(output: Value, input: Value): boolean {
  return typeof output === 'boolean' ? typeof input !== 'boolean' : output === 'ok' || output === 'OK';
}

/** A key that the invocation writes more often than the completion does. */
function unreportedWrite(invoked: Value, completed: readonly Value[]): Value | undefined {
  const writes = (txn: Value): Access[] =>
    Array.isArray(txn) ? (txn.filter((access) => Array.isArray(access) && !isRead(access as never)) as never) : [];
  const reported = new Map<string, number>();
  for (const [, key] of writes(completed as Value))
    reported.set(canonical(key), (reported.get(canonical(key)) ?? 0) + 1);
  for (const [, key] of writes(invoked)) {
    const left = reported.get(canonical(key)) ?? 0;
    // A client may learn even the key only as it writes.
    if (left === 0 && key != null) return key;
    reported.set(canonical(key), left - 1);
  }
  return undefined;
}

function appends(txn: Value): boolean {
  return Array.isArray(txn) && txn.some((access) => Array.isArray(access) && access[0] === 'append');
}

function mapAccesses(txn: Value, change: (access: Access) => Access): Value {
  return Array.isArray(txn) ? txn.map((access) => (Array.isArray(access) ? change(access as never) : access)) : txn;
}

function withoutReadValues(txn: Value): Value {
  return mapAccesses(txn, (access) => (isRead(access) ? [access[0], access[1], null] : access));
}

/** Clients give either for a list to which nothing has been appended. */
function withEmptyAsNil(txn: Value): Value {
  const isEmpty = ([kind, , value]: Access): boolean => kind !== 'append' && Array.isArray(value) && value.length === 0;
  return mapAccesses(txn, (access) => (isEmpty(access) ? [access[0], access[1], null] : access));
}
