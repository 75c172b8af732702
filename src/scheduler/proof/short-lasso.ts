// Picks the run that shows a starving call: a way from the first state to a cycle, and once round it. Of those it wants
// the fewest calls, then the fewest preemptions, then the fewest steps. That is Dijkstra's algorithm, twice.

import type { Link } from './components.ts';
import type { Starving } from './starvation.ts';
import { IS_STALE, OPERATION_SHIFT, RETURNS, type StateGraph, THREAD_MASK } from './state-graph.ts';

const CALL_COST = 1000;
const PREEMPTION_COST = 30;
/** Counts, not clocks, so that every machine picks the same run. */
const MAX_VISITS = 400_000;
const VISITS_PER_PAUSE = 1024;
const NOBODY = THREAD_MASK + 1;

export interface Lasso {
  readonly stem: Link[];
  readonly cycle: Link[];
}

/** The end of a path. */
interface Visit {
  readonly state: number;
  readonly cost: number;
  /** The thread that the next step preempts, unless that step is its own. */
  readonly running: number;
  readonly hasStarved: boolean;
  readonly last?: { readonly link: Link; readonly before: Visit };
}

/** Undefined if the graph is too large to find any in. Yields so that the caller can pause. */
export function* shortLasso(graph: StateGraph, starving: Starving): Generator<void, Lasso | undefined> {
  const members = new Set(starving.component);
  const isInCycle = ({ to, label }: Link): boolean => members.has(to) && starving.graph.has(label);
  const callOf = (label: number): number => (label & THREAD_MASK) | ((label >> OPERATION_SHIFT) << OPERATION_SHIFT);
  const starves = ({ label }: Link): boolean => callOf(label) === callOf(starving.step.label);
  let best: { entry: Visit; end: Visit } | undefined;
  let visits = 0;
  const isWorthIt = ({ cost }: Visit): boolean => ++visits <= MAX_VISITS && cost < (best?.end.cost ?? Infinity);

  const first = { state: 0, cost: 0, running: NOBODY, hasStarved: false };
  for (const entry of cheapestFirst(
    graph,
    first,
    () => true,
    () => false,
  )) {
    if (!isWorthIt(entry)) break;
    if (visits % VISITS_PER_PAUSE === 0) yield;
    if (!members.has(entry.state)) continue;
    for (const end of cheapestFirst(graph, { ...entry, last: undefined }, isInCycle, starves)) {
      if (!isWorthIt(end)) break;
      if (visits % VISITS_PER_PAUSE === 0) yield;
      if (end.hasStarved && end.state === entry.state) best = { entry, end };
    }
  }
  return best && { stem: linksTo(best.entry), cycle: linksTo(best.end) };
}

function* cheapestFirst(
  { steps, starts }: StateGraph,
  first: Visit,
  mayTake: (link: Link) => boolean,
  starves: (link: Link) => boolean,
): Generator<Visit> {
  const byCost = new Map([[first.cost, [first]]]);
  const done = new Set<number>();
  for (let cost = first.cost; byCost.size > 0; byCost.delete(cost++)) {
    for (const before of byCost.get(cost) ?? []) {
      const { state, running, hasStarved } = before;
      const key = (state * (NOBODY + 1) + running) * 2 + Number(hasStarved);
      if (done.has(key)) continue;
      done.add(key);
      yield before;
      for (const edges of [steps, starts]) {
        for (let at = edges.startOf(state); at < edges.startOf(state + 1); at++) {
          const link = { from: state, to: edges.targets[at], label: edges.labels[at] };
          if (!mayTake(link)) continue;
          const thread = link.label & THREAD_MASK;
          const surprises = Number(running !== NOBODY && running !== thread) + Number((link.label & IS_STALE) !== 0);
          const next: Visit = {
            state: link.to,
            cost: cost + 1 + PREEMPTION_COST * surprises + (edges === starts ? CALL_COST : 0),
            running: link.label & RETURNS ? NOBODY : thread,
            hasStarved: hasStarved || starves(link),
            last: { link, before },
          };
          if (!byCost.get(next.cost)?.push(next)) byCost.set(next.cost, [next]);
        }
      }
    }
  }
}

function linksTo(visit: Visit): Link[] {
  const links: Link[] = [];
  for (let { last } = visit; last; { last } = last.before) links.push(last.link);
  return links.reverse();
}
