// How a proof counts the items in a state of the specification. Counting too few only makes the graph larger. Counting
// too many would leave out runs that a pass vouches for.

import type { ItemCap } from '../scheduler/proof/workload.ts';
import type { State } from '../spec/learned/sequential.ts';
import { sizeOf, type Vocabulary } from '../spec/learned/vocabulary.ts';
import type { RulesOfUse } from '../spec/rules/rules-of-use.ts';
import { sum } from '../support/combinations.ts';
import { isPlainObject } from '../support/values.ts';

/** What an open pair holds, such as a guarded pointer, is no item, unless nothing else adds any. */
export function itemCap(items: number, vocabulary: Vocabulary, rules: RulesOfUse): ItemCap {
  const { sequential } = vocabulary;
  const adding = vocabulary.having('adds');
  const unpaired = adding.filter((op) => !rules.opens(op));
  const adders = unpaired.length > 0 ? unpaired : adding;
  const openers = vocabulary.operations.filter((op) => rules.opens(op));
  const heldByPairs = fieldsResizedBy(vocabulary, openers);
  if (heldByPairs.size > 0) for (const field of fieldsResizedBy(vocabulary, adders)) heldByPairs.delete(field);

  const ignored = new Set([...heldByPairs, ...fieldsLeftLarger(vocabulary)]);
  const size = (state: unknown): number =>
    sum(Object.entries(fieldsOf(state)).map(([field, value]) => (ignored.has(field) ? 0 : sizeOf(value))));
  const empty = size(sequential.initial.value);
  const growths = vocabulary
    .calls(adders, 1)
    .map((call) => size(sequential.next(sequential.initial, call).value) - empty);
  const each = Math.max(1, ...growths);
  return { items, adders, count: (state) => Math.floor((size(state) - empty) / each) };
}

function fieldsResizedBy(vocabulary: Vocabulary, operations: readonly string[]): Set<string> {
  const resized = new Set<string>();
  for (const call of vocabulary.calls(operations, 1)) {
    for (const from of vocabulary.samples.keys()) {
      const [before, after] = [from, vocabulary.sequential.next(from, call)].map(({ value }) => fieldsOf(value));
      for (const field of Object.keys(after)) if (sizeOf(after[field]) !== sizeOf(before[field])) resized.add(field);
    }
  }
  return resized;
}

/** The fields that keep what has left, as a log does: a call makes the container look empty, and they stay larger. */
function fieldsLeftLarger(vocabulary: Vocabulary): string[] {
  const { sequential, samples } = vocabulary;
  const calls = vocabulary.probes(vocabulary.primary);
  const looks = (state: State): string =>
    JSON.stringify(calls.map((call) => sequential.moves(state, call).map(({ answer }) => answer)));
  const empty = looks(sequential.initial);
  const initial = fieldsOf(sequential.initial.value);
  return [...samples]
    .filter(([state, path]) => looks(state) === empty && looks(sequential.after(path.slice(0, -1))) !== empty)
    .flatMap(([{ value }]) => Object.entries(fieldsOf(value)))
    .flatMap(([field, value]) => (sizeOf(value) > (field in initial ? sizeOf(initial[field]) : 0) ? field : []));
}

/** A state that is no plain object is one field. */
function fieldsOf(state: unknown): Record<string, unknown> {
  return isPlainObject(state) ? state : { state };
}
