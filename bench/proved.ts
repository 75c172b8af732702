// Makes the table of docs/containers.md: npx tsx bench/proved.ts [STATES] [CONTAINER or SCHEME...]
// Each container and scheme is proved at ever larger sizes, for as long as a search takes at most STATES states.

import { allowanceOf, includes, ProofPlanner, type Scope } from '../src/explore/proof-plan.ts';
import { compileTarget, resolveContainer } from '../src/explore/target.ts';
import { builtInContainers } from '../src/gallery/containers.ts';
import { subjectOf } from '../src/loader/subject.ts';
import { Models } from '../src/machine/models.ts';
import { Prover } from '../src/scheduler/proof/prover.ts';
import { Budget } from '../src/support/budget.ts';
import { grouped, plural } from '../src/support/text.ts';

const [given = '1000000', ...named] = process.argv.slice(2);
const maxStates = Number(given);
if (!(maxStates >= 1)) throw new Error(`STATES must be a number, not ${given}`);

/** Threads, keys, and whether to call every operation. */
const SIZES = [
  [2, 1, false],
  [2, 2, false],
  [2, 3, false],
  [3, 1, false],
  [2, 1, true],
  [2, 2, true],
] as const;
/** A larger size seldom takes less than this many times the states, so one that is unlikely to fit is not tried. */
const LEAST_GROWTH = 25;
/** What the kernel hands back to the interpreter gets this many times fewer states. */
const KERNEL_LEAD = 8;

interface Attempt {
  readonly scope: Scope;
  readonly isAll: boolean;
  readonly states: number;
  /** Unset if it was proved. */
  readonly shortfall?: string;
}

async function attemptsOn(models: Models): Promise<Attempt[]> {
  const attempts: Attempt[] = [];
  const provers = [2, 3].map((threads) => new Prover(models, threads));
  for (const [threads, keys, isAll] of SIZES) {
    const { progress } = models.assembly(threads);
    const planner = new ProofPlanner(models.assembly(threads));
    const whole = planner.scope(keys, undefined, undefined);
    const endless = planner.endless(whole);
    const scope = planner.scope(
      keys,
      isAll ? whole.operations.filter((op) => !endless.includes(op)) : planner.core,
      undefined,
    );
    const smaller = attempts.filter(
      (other) => includes(scope, { ...other.scope, threads }) && other.scope.threads <= threads,
    );
    if (smaller.some(({ shortfall, states }) => shortfall || states * LEAST_GROWTH > maxStates)) continue;
    const proof = await provers[threads - 2].prove(planner.workload(scope), {
      budget: new Budget(),
      jobs: 1,
      maxStates,
      maxInterpreted: maxStates / KERNEL_LEAD,
      patience: maxStates,
      allowance: allowanceOf(scope),
      waitFree: scope.operations.filter((op) => progress[op] === 'wait-free'),
    });
    if (proof.verdict === 'violation') throw new Error(`${proof.run.kind} at ${JSON.stringify(scope)}`);
    const shortfall = proof.verdict === 'pass' ? undefined : `up to ${plural(proof.calls, 'call')}`;
    attempts.push({ scope, isAll, states: proof.stats.states, shortfall });
  }
  return attempts;
}

/** The largest sizes that were proved, or else how far the smallest got. */
function cellOf(attempts: readonly Attempt[]): string {
  const size = ({ scope }: Attempt): string => `${scope.threads} × ${scope.keys}`;
  const proved = attempts.filter(({ shortfall }) => !shortfall);
  const largest = proved.filter((one) => !proved.some((other) => other !== one && includes(other.scope, one.scope)));
  if (largest.length > 0)
    return largest.map((attempt) => `**${size(attempt)}** (${grouped(attempt.states)})`).join(', ');
  return attempts.length > 0 ? `not proved: ${size(attempts[0])} ${attempts[0].shortfall}` : '';
}

console.log(
  '| Container | Scheme | Operations | Threads × keys (states) | With all operations |\n|---|---|---|---|---|',
);
const containers = builtInContainers.filter((name) => named.includes(name));
const schemes = named.filter((name) => !containers.includes(name));
for (const name of containers.length > 0 ? containers : builtInContainers) {
  const compiled = await compileTarget(resolveContainer(name));
  for (const reclaim of subjectOf(compiled).declarations.reclaim as readonly string[]) {
    if (schemes.length > 0 && !schemes.includes(reclaim)) continue;
    const attempts = await attemptsOn(new Models(subjectOf(compiled, { reclaim })));
    const cells = [false, true].map((isAll) => cellOf(attempts.filter((attempt) => attempt.isAll === isAll)));
    console.log(`| \`${name}\` | \`${reclaim}\` | ${attempts[0].scope.operations.join(', ')} | ${cells.join(' | ')} |`);
  }
}
