// No search of one scenario can find a cycle again if calls return in it, or if it allocates. The proof has made such
// a run short already, and what is left to do is done on its schedule.

import type { Models } from '../../machine/models.ts';
import type { Move } from '../../machine/violation.ts';
import type { Scenario } from '../../spec/calls.ts';
import type { Budget } from '../../support/budget.ts';
import { replayWithin } from '../rerun.ts';
import type { FailingTrace } from '../trace.ts';

interface Shown {
  readonly scenario: Scenario;
  readonly trace: FailingTrace;
}

/** Takes smaller runs for as long as one still fails in the same way. */
export async function shrinkCycle(models: Models, shown: Shown, budget: Budget): Promise<Shown> {
  const { cycleStart, waitFree, memory, violation } = shown.trace;
  const { rules, accepts } = models.assembly(shown.scenario.threads.length);
  for (const [scenario, schedule] of smallerRuns(shown)) {
    if (scenario.threads.some((calls) => calls.length === 0) || rules.problem(scenario) || !accepts(scenario)) continue;
    const witness = { schedule, cycleStart, waitFree, memory };
    const replay = await replayWithin(budget, models, scenario, witness, undefined, true);
    if (replay.fits && replay.trace.violation.kind === violation.kind && replay.trace.cycleStart === cycleStart)
      return shrinkCycle(models, { scenario, trace: replay.trace }, budget);
  }
  return shown;
}

function* smallerRuns({ scenario, trace }: Shown): Generator<[Scenario, readonly Move[]]> {
  const { setup, threads } = scenario;
  const { history, schedule, cycleStart = 0 } = trace;
  const made = history.filter(({ part }) => part === 'thread');
  // Without a call that takes no step.
  for (const [thread, calls] of threads.entries())
    if (made.filter((call) => call.thread === thread).length < calls.length)
      yield [{ ...scenario, threads: threads.with(thread, calls.slice(0, -1)) }, schedule];

  // With the first call in the setup, if it runs alone.
  const { thread = 0, call: start = 0, return: end = Infinity } = made[0] ?? {};
  if (end >= cycleStart || schedule.slice(start, end).some((move) => move.thread !== thread)) return;
  const [first, ...rest] = threads[thread];
  const moves = schedule.map((move, index) => (index >= start && index <= end ? { ...move, thread: 0 } : move));
  yield [{ ...scenario, setup: [...setup, first], threads: threads.with(thread, rest) }, moves];
}
