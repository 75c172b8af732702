// What guarded pointers and the iterator promise, on top of a set's or a map's specification.

import { type Outcome, type Parameter, type SpecCall, type Specification, specification } from 'linlab';
import { type Features, REMOVALS } from './features.ts';
import { contentsOf, entriesOf, type Item } from './items.ts';

interface Cursor {
  /** The key that it stands on. */
  readonly key: number | null;
  /** The keys that have been present since `begin`, and that it has not given yet. */
  readonly due: readonly number[];
  /** The keys that it has given, and that have been present since. */
  readonly given: readonly number[];
}

/** A thread that has a handle open. */
interface Holder {
  readonly thread: number;
  readonly open: number;
  /** The keys of the items that its pointers hold. */
  readonly guarded: readonly number[];
  readonly cursor: Cursor | null;
}

const POINTER_CALLS: Record<string, Parameter[]> = { guard: ['key'], unguard: ['key'] };
const ITERATOR_CALLS: Record<string, Parameter[]> = { begin: [], next: [], current: [], end: [] };

const ascending = (keys: readonly number[]): number[] => keys.toSorted((a, b) => a - b);

export function withHandles<Base extends { readonly items: readonly Item[] }>(
  base: Specification<Base>,
  { isMap, isRcu, hasIterator, handles }: Features,
): Specification<Base & { readonly holders: readonly Holder[] }> {
  type State = Base & { readonly holders: readonly Holder[] };

  function update(state: State, holder: Holder): State {
    const others = state.holders.filter(({ thread }) => thread !== holder.thread);
    return { ...state, holders: holder.open > 0 ? [...others, holder].sort((a, b) => a.thread - b.thread) : others };
  }

  /** It moves to any present key that it has not given, and may end only when none is due. */
  function moveOn(state: State, holder: Holder, { due, given }: Cursor): Outcome<State>[] {
    const moves = state.items.flatMap((item) => {
      const { key } = item;
      if (given.includes(key)) return [];
      const cursor = { key, due: due.filter((other) => other !== key), given: ascending([...given, key]) };
      return entriesOf(item, isMap).map((result) => ({ state: update(state, { ...holder, cursor }), result }));
    });
    return due.length > 0 ? moves : [...moves, { state: update(state, { ...holder, cursor: null }), result: null }];
  }

  /** A key that has left is no longer due, and may be given again if it comes back. */
  function withoutAbsentKeys(state: State): State {
    const isPresent = (key: number): boolean => state.items.some((item) => item.key === key);
    const holders = state.holders.map(({ cursor, ...rest }) => ({
      ...rest,
      cursor: cursor && { ...cursor, due: cursor.due.filter(isPresent), given: cursor.given.filter(isPresent) },
    }));
    return { ...state, holders };
  }

  function step(state: State, call: SpecCall): Outcome<State> | Outcome<State>[] {
    const { op, args, thread, resume } = call;
    const [key] = args;
    const holder = state.holders.find((other) => other.thread === thread) ?? {
      thread,
      open: 0,
      guarded: [],
      cursor: null,
    };
    const { open, guarded, cursor } = holder;
    switch (op) {
      case 'guard': {
        const item = state.items.find((other) => other.key === key);
        const next = update(state, {
          ...holder,
          open: open + 1,
          guarded: item ? ascending([...guarded, key]) : guarded,
        });
        return (item ? contentsOf(item, isMap) : [null]).map((result) => ({ state: next, result }));
      }
      case 'unguard': {
        const index = guarded.indexOf(key);
        const kept = guarded.filter((_, other) => other !== index);
        return { state: update(state, { ...holder, open: open - 1, guarded: kept }), result: index >= 0 };
      }
      case 'begin': {
        if (resume && cursor) return moveOn(state, holder, cursor);
        const begun = { key: null, due: state.items.map((item) => item.key), given: [] };
        return { state: update(state, { ...holder, open: open + 1, cursor: begun }), resume: {} };
      }
      case 'next':
        return cursor ? moveOn(state, holder, cursor) : { state, result: null };
      case 'current':
        return { state, result: cursor?.key };
      case 'end':
        return { state: update(state, { ...holder, open: open - 1, cursor: null }) };
      default: {
        const outcomes = [base.step(state, call)].flat() as Outcome<State>[];
        return outcomes.map((outcome) => ({ ...outcome, state: withoutAbsentKeys(outcome.state) }));
      }
    }
  }

  const calls = { ...POINTER_CALLS, ...(hasIterator && ITERATOR_CALLS) };
  return specification<State>({
    ...base,
    initial: { ...base.initial, holders: [] },
    operations: { ...base.operations, ...calls },
    rules: {
      pairs: { guard: 'unguard', ...(hasIterator && { begin: 'end' }) },
      nesting: handles,
      throwInPairs: isRcu ? REMOVALS.filter((op) => op in base.operations) : [],
    },
    gate: { ...base.gate, secondary: [...(base.gate?.secondary ?? []), ...Object.keys(calls)] },
    step,
    forget: (state) => ({ ...state, ...base.forget?.(state) }),
  });
}
