// Looks for a run that piles up blocks. Such a run may take dozens of calls in just the right order, so a breadth-first
// search fills the memory before it sees one. This always goes on from a state with the most blocks. It proves nothing.

import type { Model } from '../../machine/models.ts';
import { NotOpaqueError } from '../../machine/renaming/patterns.ts';
import { Sharing } from '../../machine/sharing.ts';
import type { Budget } from '../../support/budget.ts';
import { InputError, LimitError } from '../../support/errors.ts';
import { grouped } from '../../support/text.ts';
import { Transitions } from './transitions.ts';
import type { Workload } from './workload.ts';

interface Stored {
  readonly image: Int32Array;
  readonly monitor: number;
}

/** What grows, if some run comes to have `most` blocks more than it began with. */
export async function findHoard(
  model: Model,
  workload: Workload,
  { most, maxStates, budget }: { most: number; maxStates: number; budget: Budget },
): Promise<string | undefined> {
  const transitions = new Transitions(model, workload, new Sharing());
  const { machine, images } = transitions;
  const seen = new Set<string>();
  /** The states to go on from, by their number of blocks. */
  const queues: Set<Stored>[] = [];
  const live = (): string[] => machine.heap.blocks().flatMap(({ layout, isFreed }) => (isFreed ? [] : layout.name));
  const visit = (): boolean => {
    const key = `${images.high} ${images.low}`;
    if (machine.fault || seen.has(key)) return false;
    seen.add(key);
    const count = live().length;
    while (queues.length <= count) queues.push(new Set());
    queues[count].add({ image: images.image.slice(0, images.length), monitor: machine.monitorState.id });
    return false;
  };

  let least: number | undefined;
  try {
    images.take();
    visit();
    for (let queue = queues.at(-1); queue && seen.size <= maxStates; queue = queues.findLast(({ size }) => size > 0)) {
      const [state] = queue;
      queue.delete(state);
      images.restore(state.image, 0, state.monitor);
      const names = live();
      if (transitions.mayStart) least ??= names.length;
      if (least !== undefined && names.length >= least + most) return commonest(names);
      transitions.eachStep(visit);
      transitions.eachStart(visit);
      if (budget.isDue) await budget.pause();
    }
  } catch (error) {
    // Such long runs can pass any of the lab's limits, and then there is no guess.
    if (![InputError, LimitError, NotOpaqueError].some((kind) => error instanceof kind)) throw error;
  }
  return undefined;
}

function commonest(names: readonly string[]): string {
  const countOf = (name: string): number => names.filter((other) => other === name).length;
  const name = names.reduce((best, each) => (countOf(each) > countOf(best) ? each : best));
  return `the number of ${name} blocks (${grouped(countOf(name))} so far)`;
}
