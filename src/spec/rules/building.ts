// Builds scenarios that keep to declared roles and pairs, with no trial and error.

import { range } from '../../support/combinations.ts';
import type { Random } from '../../support/random.ts';
import type { Call, Scenario } from '../calls.ts';
import { NO_ROLE_NEEDED, type RulesOfUse } from './rules-of-use.ts';

/** One time in this many, a thread takes a role that is filled already although another is still empty. */
const DOUBLING_ODDS = 4;

/**
 * Deals out roles at random, and gives the `operations` that each thread may then choose from. A thread for which no
 * role has room may be left with none. Calls that close a pair are never chosen: `paired` adds them.
 */
export function cast(rules: RulesOfUse, operations: readonly string[], threads: number, random: Random): string[][] {
  const choices = operations.filter((op) => !rules.closes(op));
  if (rules.roles.length === 0) return range(threads).map(() => choices);
  const playable = rules.roles.filter(({ calls }) => choices.some((op) => calls.includes(op)));
  const taken: (typeof playable)[number][] = [];
  const parts: string[][] = [];
  for (let count = 0; count < threads; count++) {
    const roomy = playable.filter(
      (role) => taken.filter((other) => other === role).length < (role.threads ?? Infinity),
    );
    const empty = roomy.filter((role) => !taken.includes(role));
    const pool = empty.length > 0 && random.below(DOUBLING_ODDS) > 0 ? empty : roomy;
    const role = pool.at(random.below(pool.length));
    if (role) taken.push(role);
    const own = choices.filter((op) => role?.calls.includes(op) || rules.rolesOf(op) === NO_ROLE_NEEDED);
    parts.splice(random.below(count + 1), 0, own);
  }
  return parts;
}

/** One thread's calls with every pair closed: at random points, or with no `random` as late as the rules allow. */
export function paired(rules: RulesOfUse, calls: readonly Call[], random?: Random): readonly Call[] {
  if (!rules.hasPairs) return calls;
  const made: Call[] = [];
  const open: Call[] = [];
  const closeOne = (): void => {
    made.push(rules.closingOf(open.splice(random?.below(open.length) ?? -1, 1)[0]));
  };
  for (const call of calls.filter(({ op }) => !rules.closes(op))) {
    while (open.length > 0 && rules.throwsInPair(call.op)) closeOne();
    if (rules.opens(call.op) && open.length === rules.nesting) closeOne();
    if (rules.opens(call.op)) open.push(call);
    made.push(call);
    while (open.length > 0 && random?.below(2) === 0) closeOne();
  }
  while (open.length > 0) closeOne();
  return made;
}

/**
 * Moves setup and closing calls that thread 0 may not make, in a role that keeps state, to the start or the end of a
 * thread that may. That can be a new thread. The order in which they were meant to run is among the interleavings.
 */
export function placed(rules: RulesOfUse, scenario: Scenario): Scenario {
  const { setup, after } = scenario;
  if (![...setup, ...after].some(({ op }) => rules.staysOnItsThread(op))) return scenario;
  const roles = scenario.threads.map((calls) => calls.reduce((own, { op }) => own & rules.rolesOf(op), NO_ROLE_NEEDED));
  const takes = (thread: number, { op }: Call): boolean => {
    const narrowed = (roles[thread] ?? NO_ROLE_NEEDED) & rules.rolesOf(op);
    const fits = narrowed !== 0 && rules.canCast(roles.toSpliced(thread, 1, narrowed));
    if (fits) roles[thread] = narrowed;
    return fits;
  };
  const mustMove = (call: Call): boolean => rules.staysOnItsThread(call.op) && !takes(0, call);
  const hostOf = (call: Call): number => range(roles.length + 1).find((thread) => takes(thread, call)) ?? 0;

  // Calls between one that moves and the threads move too, or they would change places with it.
  const firstMoved = setup.findIndex(mustMove);
  const early = setup.slice(firstMoved < 0 ? setup.length : firstMoved);
  const earlyHosts = early.map(hostOf);
  const late = after.slice(0, after.findLastIndex(mustMove) + 1);
  const lateHosts = late.map(hostOf);
  return {
    setup: setup.slice(0, setup.length - early.length),
    threads: roles.map((_, thread) => [
      ...early.filter((_, index) => earlyHosts[index] === thread),
      ...(scenario.threads[thread] ?? []),
      ...late.filter((_, index) => lateHosts[index] === thread),
    ]),
    after: after.slice(late.length),
  };
}
