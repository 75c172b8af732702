// A proof stops in the middle of a run: pairs may be open, and a thread may have made no call. This finds a whole
// scenario that keeps to the rules of use and has the same violation.

import type { Witness } from '../machine/violation.ts';
import type { Run } from '../scheduler/proof/breadth-first.ts';
import { Prover } from '../scheduler/proof/prover.ts';
import { callsOf, witnessOf } from '../scheduler/proof/real-run.ts';
import type { Workload } from '../scheduler/proof/workload.ts';
import { search } from '../scheduler/search.ts';
import type { SearchSettings } from '../scheduler/search-settings.ts';
import { allCalls, type Call, type Scenario } from '../spec/calls.ts';
import type { RulesOfUse } from '../spec/rules/rules-of-use.ts';
import { Budget, GRACE_SECONDS } from '../support/budget.ts';
import { replaySchedule } from './rerun.ts';

const STATES_PER_SEARCH = 200_000;
const RUNS_PER_SEARCH = 10;
const MAX_SEARCHES = 8;

export interface Witnessed {
  readonly scenario: Scenario;
  readonly witness: Witness;
}

/** `waitFree` are the operations that were held to wait-freedom though they do not promise it. */
export async function witnessFor(
  prover: Prover,
  workload: Workload,
  run: Run,
  budget: Budget,
  waitFree?: readonly string[],
): Promise<Witnessed | 'not accepted' | 'not reproduced'> {
  const models = prover.models.exact;
  const { threads, calls } = workload;
  // A violation that has been found is worth a little more time than is left.
  const time = (): Budget => (budget.secondsLeft < GRACE_SECONDS ? new Budget({ timeout: GRACE_SECONDS }) : budget);
  const candidates = completions(callsOf(run, threads), calls, models.assembly(threads).rules).filter(
    (scenario) => models.runsOn(scenario.threads.length) && models.assembly(scenario.threads.length).accepts(scenario),
  );
  if (candidates.length === 0) return 'not accepted';
  const common = { jobs: 1, allowBlocked: true, maxStates: STATES_PER_SEARCH, runs: RUNS_PER_SEARCH };
  const find = async (scenario: Scenario, settings: SearchSettings): Promise<Witnessed | undefined> => {
    const found = await search(models, scenario, { ...common, budget: time(), ...settings });
    return found.verdict === 'violation' ? { scenario, witness: found.witness } : undefined;
  };

  // The steps can differ with fewer threads, so this looks for the violation afresh.
  const findWith = async (fewer: Workload, mustReturn: readonly string[]): Promise<Witnessed | undefined> => {
    if (fewer.threads >= threads || !models.runsOn(fewer.threads)) return undefined;
    const smaller = new Prover(prover.models, fewer.threads);
    const settings = {
      budget: time(),
      jobs: 1,
      maxStates: STATES_PER_SEARCH,
      allowance: Infinity,
      waitFree: mustReturn,
    };
    const proof = await smaller.prove(fewer, settings);
    const found = proof.verdict === 'violation' && (await witnessFor(smaller, fewer, proof.run, budget, waitFree));
    return typeof found === 'object' ? found : undefined;
  };

  // The shrinker can take no thread out of a cycle in which calls return.
  if (threads > 2 && run.cycleStart !== undefined && run.path.slice(run.cycleStart).some(({ started }) => started)) {
    const { progress } = models.assembly(threads);
    const used = new Set(allCalls(candidates[0]).map(({ op }) => op));
    const mustReturn = [...used].filter((op) => progress[op] === 'wait-free' || waitFree?.includes(op));
    const fewer = { ...workload, threads: threads - 1, calls: calls.filter(({ op }) => used.has(op)) };
    const found = await findWith(fewer, mustReturn);
    if (found) return found;
  }
  for (const scenario of candidates.filter((each) => each.threads.length === threads).slice(0, MAX_SEARCHES)) {
    const made = witnessOf(prover.model, scenario, run);
    if (!made) continue;
    const witness = made.cycleStart === undefined || !waitFree ? made : { ...made, waitFree };
    const replay = replaySchedule(models, scenario, witness, undefined, true);
    if (replay.fits) {
      const { violation, schedule, cycleStart } = replay.trace;
      return {
        scenario,
        witness: { ...witness, kind: violation.kind, schedule, cycleStart },
      };
    }
    // A scenario shows a lost block only once its calls have ended.
    const ended =
      run.kind === 'leak' && (await find(scenario, { prefix: witness.schedule, prefixMemory: witness.memory }));
    if (ended) return ended;
  }
  // A hang may need the threads that made no call to be gone.
  const found = await findWith({ ...workload, threads: candidates[0].threads.length }, []);
  if (found) return found;
  for (const scenario of candidates.slice(0, MAX_SEARCHES)) {
    const found = await find(scenario, { wanted: run.kind });
    if (found) return found;
  }
  return 'not reproduced';
}

/** Scenarios that begin with the calls that were made, the shortest first. */
function completions(made: Scenario, menu: readonly Call[], rules: RulesOfUse): Scenario[] {
  const closers = (calls: readonly Call[]): Call[] => {
    const open: Call[] = [];
    for (const call of calls) {
      if (rules.opens(call.op)) open.push(call);
      const closed = open.findLastIndex((opening) => JSON.stringify(rules.closingOf(opening)) === JSON.stringify(call));
      if (rules.closes(call.op)) open.splice(closed, 1);
    }
    return open.toReversed().map((opening) => rules.closingOf(opening));
  };
  const close = ({ setup, threads, after }: Scenario): Scenario => ({
    setup,
    threads: threads.map((calls, thread) => [...calls, ...closers(thread === 0 ? [...setup, ...calls] : calls)]),
    after: [...after, ...closers(after)],
  });
  const whole = close(made);
  const busy = whole.threads.filter((calls) => calls.length > 0);
  const fillers = menu.filter(({ op }) => !rules.closes(op));
  // A background thread may have been running while every caller was idle, so even a whole scenario may need more.
  const isShort = (calls: readonly Call[], thread: number): boolean =>
    busy.length === whole.threads.length ? thread === 0 : calls.length === 0;
  const filled = fillers.map((call) =>
    close({
      ...whole,
      threads: whole.threads.map((calls, thread) => (isShort(calls, thread) ? [...calls, call] : calls)),
    }),
  );
  const alone =
    busy.length === 0 && whole.setup.length > 0 ? [close({ ...made, setup: [], threads: [made.setup] })] : [];
  return [...(busy.length > 0 ? [{ ...whole, threads: busy }] : alone), ...filled];
}
