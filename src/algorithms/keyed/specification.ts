// What the sets and maps promise. A strict call takes effect at one instant. A weaker one takes several: it leaves
// `resume` data at each but the last.

import { builtInSpec, type Outcome, type Parameter, type SpecCall, type Specification, specification } from 'linlab';
import { gateKeys } from '../structures/order.ts';
import { selections } from '../structures/passes.ts';
import type { Features } from './features.ts';
import { contentsOf, DEFAULT_VALUE, entriesOf, type Item, stored, valuesOf, withPending } from './items.ts';

/** What has happened to the keys since a thread began a pass over them. */
interface Pass {
  readonly thread: number;
  /** The keys that have been present throughout. */
  readonly steady: readonly number[];
  /** The others, once for each time that they were present. */
  readonly transient: readonly number[];
}

interface State {
  readonly items: readonly Item[];
  readonly counter: number;
  readonly passes: readonly Pass[];
}

/** An outcome without its state. */
type Sequel = { result?: unknown } | { resume: object };

const STRICT = ['insert', 'erase', 'contains', 'find', 'get', 'extract'];
const SET_CALLBACKS: Record<string, Parameter[]> = {
  update: ['key', 'value', 'flag'],
  ensure: ['key', 'value?'],
  insertWith: ['key', 'value'],
  findWith: ['key'],
  eraseWith: ['key'],
};

export function keyedSpecification(features: Features): Specification<State> {
  const { isMap, isCounted, hasLockedCallbacks, compare } = features;
  const base = builtInSpec(isMap ? 'map' : 'set');
  const sorted = (keys: readonly number[]): number[] => keys.toSorted(compare);

  /** Gives the key a new item, or none. A counter follows at a later instant of the same call. */
  function put(state: State, key: number, item: Item | undefined, sequel: Sequel): Outcome<State> {
    const others = state.items.filter((other) => other.key !== key);
    const items = item ? [...others, item].sort((a, b) => compare(a.key, b.key)) : others;
    const change = items.length - state.items.length;
    const passes = state.passes.map((pass) => {
      if (change === 0 || (change < 0 && !pass.steady.includes(key))) return pass;
      const steady = pass.steady.filter((other) => other !== key);
      return { ...pass, steady, transient: sorted([...pass.transient, key]) };
    });
    const next = { ...state, items, passes };
    return isCounted && change !== 0 ? { state: next, resume: { change, sequel } } : { state: next, ...sequel };
  }

  /** The key is extreme at one instant, and is removed then or later. */
  function extractEnd(state: State, { op, resume }: SpecCall): Outcome<State>[] {
    const item = state.items.find(({ key }) => key === resume?.key);
    if (item) return entriesOf(item, isMap).map((result) => put(state, item.key, undefined, { result }));
    // If the key has gone, the call begins again. With no outcome, it would have leave to wait until the key came back.
    const extreme = state.items.at(op === 'extractMin' ? 0 : -1);
    return [extreme ? { state, resume: { key: extreme.key } } : { state, result: null }];
  }

  /** A pass meets each steady key once, and may meet a transient one. */
  function overAllKeys(state: State, { op, thread }: SpecCall): Outcome<State>[] {
    const pass = state.passes.find((other) => other.thread === thread);
    if (!pass) {
      const begun = { thread, steady: state.items.map((item) => item.key), transient: [] };
      return [
        { state: { ...state, passes: [...state.passes, begun].sort((a, b) => a.thread - b.thread) }, resume: {} },
      ];
    }
    const { steady, transient } = pass;
    const ending = (result: unknown): Outcome<State> => ({
      state: { ...state, passes: state.passes.filter((other) => other !== pass) },
      result,
    });
    if (op === 'clear') {
      // Going in key order keeps the ways to explain a long clear few.
      const due = state.items.filter(({ key }) => steady.length === 0 || compare(key, steady[0]) <= 0);
      const removals = due.map(({ key }) => put(state, key, undefined, { resume: {} }));
      return steady.length === 0 ? [...removals, ending(null)] : removals;
    }
    if (op === 'iterate') return selections(transient).map((met) => ending(sorted([...steady, ...met])));
    const sizes = Array.from({ length: transient.length + 1 }, (_, met) => steady.length + met);
    return sizes.map((size) => ending(op === 'size' ? size : size === 0));
  }

  function step(state: State, call: SpecCall): Outcome<State> | Outcome<State>[] {
    const { op, args, thread, resume } = call;
    if (resume?.change) return { state: { ...state, counter: state.counter + resume.change }, ...resume.sequel };
    const [key] = args;
    const value = args[1] ?? DEFAULT_VALUE;
    const item = state.items.find((other) => other.key === key);
    const seenIn = (found: Item): number[] =>
      op.endsWith('With') ? valuesOf(found, hasLockedCallbacks) : contentsOf(found, isMap);
    switch (op) {
      case 'insert':
        return item ? { state, result: false } : put(state, key, { key, value }, { result: true });
      case 'erase':
        return put(state, key, undefined, { result: item !== undefined });
      case 'contains':
        return { state, result: item !== undefined };
      case 'find':
      case 'findWith':
      case 'get':
        return item ? seenIn(item).map((result) => ({ state, result })) : { state, result: null };
      case 'extract':
      case 'eraseWith':
        if (!item) return { state, result: null };
        return seenIn(item).map((result) => put(state, key, undefined, { result }));
      case 'update':
      case 'upsert':
      case 'ensure':
        if (!item && op === 'update' && !args[2]) return { state, result: { ok: false, inserted: false } };
        return put(state, key, { key, value }, { result: { ok: true, inserted: !item } });
      case 'insertWith':
        if (resume) return put(state, key, item && stored(item, thread), { result: true });
        return item ? { state, result: false } : put(state, key, { key, value, filler: thread }, { resume: {} });
      case 'findAndSet':
        if (resume) return put(state, key, item && stored(item, thread), { result: true });
        return item ? put(state, key, withPending(item, { thread, value }), { resume: {} }) : { state, result: false };
      case 'getThenErase':
        if (resume) return put(state, key, undefined, { result: { erased: item !== undefined, key } });
        return item ? { state, resume: {} } : { state, result: null };
      case 'extractMin':
      case 'extractMax':
        return extractEnd(state, call);
      default: {
        if (!isCounted || op === 'iterate' || op === 'clear') return overAllKeys(state, call);
        const size = Math.max(state.counter, 0);
        return { state, result: op === 'size' ? size : size === 0 };
      }
    }
  }

  /** Only the iterable list gives a key twice in one pass, so a proof can do without counting the times that it came. */
  function forget(state: State): State {
    return { ...state, passes: state.passes.map((pass) => ({ ...pass, transient: [...new Set(pass.transient)] })) };
  }

  return specification<State>({
    name: base.name,
    initial: { items: [], counter: 0, passes: [] },
    operations: {
      // The gate favours the first ones, and a map's values show only through these.
      ...(isMap && { insert: [], erase: [], find: [], upsert: [] }),
      ...base.operations,
      getThenErase: ['key'],
      iterate: [],
      extractMin: [],
      extractMax: [],
      ...(isMap ? { insertWith: ['key', 'value'], findWith: ['key'], eraseWith: ['key'] } : SET_CALLBACKS),
      findAndSet: ['key', 'value'],
    },
    sameAs: { spec: base.name, operations: isMap ? [...STRICT, 'update', 'upsert'] : STRICT },
    example: base.example,
    gate: { ...gateKeys(compare), secondary: [...(isMap ? [] : Object.keys(SET_CALLBACKS)), 'findAndSet'] },
    step,
    forget,
  });
}
