// What `prove` searches: the workload that was asked for, and smaller ones that come first.

import type { Assembly } from '../container/assemble.ts';
import type { Workload } from '../scheduler/proof/workload.ts';
import type { Call } from '../spec/calls.ts';
import { Vocabulary } from '../spec/learned/vocabulary.ts';
import { Monitor, type MonitorState } from '../spec/monitor.ts';
import type { Specification } from '../spec/specification.ts';
import { product, range } from '../support/combinations.ts';
import { InputError, LimitError, unknownName } from '../support/errors.ts';
import { listed, plural } from '../support/text.ts';
import type { Value } from '../support/values.ts';
import { itemCap } from './item-cap.ts';

export const DEFAULT_ITEMS = 2;
/** A map needs two values for an overwrite to show. */
const VALUES_PER_KEY = [10, 20];
const PROBE_ROUNDS = 4;

/** The size of a proof. */
export interface Scope {
  readonly threads: number;
  readonly keys: number;
  readonly operations: readonly string[];
  /** Set if the container is kept from holding more. */
  readonly items?: number;
}

/** "2 threads, 3 keys, with insert and erase". */
export function formatScope({ threads, keys, operations, items }: Scope): string {
  const cap = items === undefined ? '' : `, at most ${plural(items, 'item')}`;
  return `${plural(threads, 'thread')}, ${plural(keys, 'key')}${cap}, with ${listed(operations, 'and')}`;
}

export function includes(larger: Scope, smaller: Scope): boolean {
  const { threads, keys, operations, items = Infinity } = larger;
  return (
    smaller.threads === threads &&
    smaller.keys <= keys &&
    (smaller.items ?? 0) <= items &&
    smaller.operations.every((op) => operations.includes(op))
  );
}

/** How many records a size may set in a finite graph: a thread keeps a few blocks besides those in the container. */
export function allowanceOf({ keys, items = 0, threads }: Scope): number {
  return keys + items + 4 * threads + 2;
}

export class ProofPlanner {
  readonly vocabulary: Vocabulary;
  private readonly assembly: Assembly;

  constructor(assembly: Assembly, vocabulary = new Vocabulary(assembly.spec, assembly.operations)) {
    this.assembly = assembly;
    this.vocabulary = vocabulary;
  }

  /** Checks what the user asked for, and fills in the rest. */
  scope(keys: number, only: readonly string[] | undefined, items: number | undefined): Scope {
    const { vocabulary } = this;
    const { rules, spec, callers } = this.assembly;
    if (only?.length === 0) throw new InputError('--only needs at least one operation');
    const unknown = only?.find((op) => !vocabulary.operations.includes(op));
    if (unknown !== undefined) throw new InputError(unknownName('operation', unknown, vocabulary.operations));
    const operations = vocabulary.operations.filter((op) => only?.includes(op) ?? true);
    const missing = this.withPairs(operations).find((op) => !operations.includes(op));
    if (missing) throw new InputError(`--only needs ${missing} too, since it is one of a pair (rules.pairs)`);
    if (vocabulary.keys(keys).length < keys)
      throw new InputError(
        `--keys is ${keys}, but gate.keys of ${spec.name} lists only ${vocabulary.keys(keys).length}`,
      );
    if (items !== undefined && vocabulary.having('adds').length === 0)
      throw new InputError(`--items caps what a container holds, but no operation of ${spec.name} adds an item`);
    const isCapped =
      vocabulary.isUnbounded && !operations.every((op) => rules.opens(op) || vocabulary.effectOf(op) !== 'adds');
    return { threads: callers, keys, operations, items: items ?? (isCapped ? DEFAULT_ITEMS : undefined) };
  }

  workload({ threads, keys, operations, items }: Scope): Workload {
    const calls = this.calls(operations, keys);
    // Roles bind only the threads, so calls that run alone can reach more than the threads' own can.
    const alone = this.assembly.rules.roles.length > 0 ? calls : [];
    const cap = items === undefined ? undefined : itemCap(items, this.vocabulary, this.assembly.rules);
    return { threads, calls, setup: alone, after: alone, cap };
  }

  /** The updates, and one way to look. */
  get core(): string[] {
    const { updates, readers, spec } = this.vocabulary;
    const lookup = readers.find((op) => spec.operations[op].length > 0) ?? readers[0];
    return this.withPairs([...updates, lookup]);
  }

  /**
   * Scopes within `scope`, each before those that include it. `endless` are operations to leave out, but for
   * one small scope if the specification `forgets`.
   */
  smaller(scope: Scope, endless: readonly string[], forgets = false): Scope[] {
    const finite = scope.operations.filter((op) => !endless.includes(op));
    const core = this.core.filter((op) => finite.includes(op));
    const withEndless = scope.operations.filter((op) => core.includes(op) || endless.includes(op));
    return (core.length < finite.length ? [core, finite] : [finite])
      .filter((operations) => operations.length > 0)
      .flatMap((operations) => range(scope.keys, 1).map((keys) => ({ ...scope, keys, operations })))
      .concat(forgets ? [{ ...scope, keys: 1, operations: withEndless }] : [])
      .filter(
        ({ operations, keys }) => keys === 1 || this.calls(operations, keys).length > this.calls(operations, 1).length,
      )
      .filter(
        ({ operations, keys }) => this.calls(operations, keys).length < this.calls(scope.operations, scope.keys).length,
      );
  }

  /** The core operations on fewer threads. One caller is worth trying only if background threads run beside it. */
  fewerThreads(scope: Scope): Scope[] {
    const { instances, callers } = this.assembly;
    const least = instances.length > callers ? 1 : 2;
    const operations = this.core.filter((op) => scope.operations.includes(op));
    if (operations.length === 0) return [];
    return range(Math.max(0, scope.threads - least), least).flatMap((threads) =>
      range(scope.keys, 1).map((keys) => ({ ...scope, threads, keys, operations })),
    );
  }

  /** The operations for which the specification remembers more with every update that overlaps them. */
  endless({ operations, threads }: Scope, spec = this.assembly.spec): string[] {
    const { adders, removers } = this.vocabulary;
    const churn = [adders, removers].map(
      (some) =>
        this.calls(
          some.filter((op) => operations.includes(op)),
          1,
        )[0],
    );
    if (threads < 2 || churn.includes(undefined as never) || this.growsUnder(spec, churn)) return [];
    return operations.filter((op) => this.growsUnder(spec, churn, this.calls([op], 1)[0]));
  }

  private calls(operations: readonly string[], keys: number): Call[] {
    const { vocabulary } = this;
    const calls = vocabulary.calls(operations, keys);
    if (!vocabulary.storesValues) return calls;
    const values = vocabulary.hasKeys ? VALUES_PER_KEY : range(keys, 1);
    const isValue = (op: string, index: number): boolean => /^(value|any)/.test(vocabulary.spec.operations[op][index]);
    return calls.flatMap(({ op, args }) =>
      product<Value>(args.map((arg, index) => (isValue(op, index) ? values : [arg]))).map((each) => ({
        op,
        args: each,
      })),
    );
  }

  /** The operations, and the other half of any pair among them. */
  withPairs(operations: readonly string[]): string[] {
    const { rules } = this.assembly;
    const all = this.vocabulary.operations;
    const closerOf = (op: string): string | undefined =>
      rules.opens(op) ? rules.closingOf({ op, args: [] }).op : undefined;
    const isOpened = (closer: string): boolean => operations.some((op) => closerOf(op) === closer);
    const opens = (op: string): boolean =>
      operations.includes(closerOf(op) as string) && !isOpened(closerOf(op) as string);
    return all.filter((op) => operations.includes(op) || isOpened(op) || opens(op));
  }

  private growsUnder(spec: Specification, churn: readonly Call[], pending?: Call): boolean {
    const monitor = new Monitor(spec);
    const size = ({ configurations }: MonitorState): number =>
      Math.max(...configurations.map(({ state }) => state.key.length));
    try {
      let state = pending ? monitor.call(monitor.initial, monitor.invocation(0, pending)) : monitor.initial;
      for (let round = 0; round < PROBE_ROUNDS; round++) {
        const before = size(state);
        for (const call of churn) {
          state = monitor.call(state, monitor.invocation(1, call));
          const [result] = monitor.allowed(state, 1);
          if (result === undefined) return false;
          state = monitor.return(state, 1, monitor.answer(result));
        }
        if (size(state) <= before) return false;
      }
      return true;
    } catch (error) {
      // These calls are made up, and may break the rules of use. If a real one throws, the search reports it.
      if (error instanceof InputError || error instanceof LimitError) return false;
      throw error;
    }
  }
}
