// Which call a thread may make next, under declared roles and pairs.

import { sum } from '../../support/combinations.ts';
import { listed, plural } from '../../support/text.ts';
import { canonical } from '../../support/values.ts';
import { type Call, formatCall, formatCalls, type Scenario } from '../calls.ts';
import type { Specification } from '../specification.ts';
import type { DeclaredRules, Role } from './declaration.ts';

/** What the rules remember of one thread's calls so far. */
export interface ThreadUsage {
  /** A bit for each role that has all of those calls, or `NO_ROLE_NEEDED`. */
  readonly roles: number;
  /** The pairs that it has opened and not closed, oldest first. */
  readonly open: readonly Call[];
}

export type Usage = readonly ThreadUsage[];

export const NO_ROLE_NEEDED = -1;

export function usageKey({ roles, open }: ThreadUsage): string {
  return `${roles} ${formatCalls(open)}`;
}

export class RulesOfUse {
  readonly roles: readonly (Role & { readonly name: string })[];
  readonly nesting: number;
  /** Whether there is an `accepts` function too. It can only judge whole scenarios, so nothing here asks it. */
  readonly hasPredicate: boolean;
  private readonly pairs: ReadonlyMap<string, string>;
  private readonly closers: ReadonlySet<string>;
  private readonly throwers: readonly string[];
  private readonly parameters: Specification['operations'];

  constructor(declared: DeclaredRules, spec: Specification, hasPredicate = false) {
    const { roles = {}, pairs = {}, nesting = 1, throwInPairs = [] } = declared;
    this.throwers = throwInPairs;
    this.roles = Object.entries(roles).map(([name, role]) => ({ ...role, name }));
    this.nesting = nesting;
    this.hasPredicate = hasPredicate;
    this.pairs = new Map(Object.entries(pairs));
    this.closers = new Set(this.pairs.values());
    this.parameters = spec.operations;
  }

  get isEmpty(): boolean {
    return this.roles.length === 0 && !this.hasPairs;
  }

  get hasPairs(): boolean {
    return this.pairs.size > 0;
  }

  opens(op: string): boolean {
    return this.pairs.has(op);
  }

  closes(op: string): boolean {
    return this.closers.has(op);
  }

  throwsInPair(op: string): boolean {
    return this.throwers.includes(op);
  }

  /** The call that closes a pair. It repeats as many of the arguments as it takes. */
  closingOf(opening: Call): Call {
    const op = this.pairs.get(opening.op) as string;
    return { op, args: opening.args.slice(0, this.parameters[op].length) };
  }

  /** A bit for each role that may make the call, or `NO_ROLE_NEEDED`. */
  rolesOf(op: string): number {
    return sum(this.roles.map(({ calls }, index) => (calls.includes(op) ? 1 << index : 0))) || NO_ROLE_NEEDED;
  }

  /** Whether the call counts as thread 0's own even when it runs alone, before or after the threads. */
  staysOnItsThread(op: string): boolean {
    const roles = this.rolesIn(this.rolesOf(op));
    return roles.length > 0 && roles.every(({ keepsState }) => keepsState);
  }

  start(threads: number): Usage {
    return Array(threads).fill({ roles: NO_ROLE_NEEDED, open: [] });
  }

  /** Those of `calls` that the thread may make next, each with the usage after it. */
  nextCalls(usage: Usage, thread: number, calls: readonly Call[]): { call: Call; usage: Usage }[] {
    return calls.flatMap((call) => {
      const own = this.afterCall(usage[thread], call, this.rolesOf(call.op));
      if (typeof own === 'string' || (usage[thread].open.length > 0 && this.throwsInPair(call.op))) return [];
      const next = usage.with(thread, own);
      return own.roles === usage[thread].roles || this.canCast(next.map(({ roles }) => roles))
        ? [{ call, usage: next }]
        : [];
    });
  }

  mayStop(usage: Usage, thread: number): boolean {
    return usage[thread].open.length === 0;
  }

  /** Whether each thread can be given one of its roles, with no role overfull. */
  canCast(threadRoles: readonly number[]): boolean {
    return this.overfull(threadRoles) === undefined;
  }

  /** The rule that a scenario breaks, in words, if it breaks one. With `mayThrow`, `throwInPairs` does not count. */
  problem({ setup, threads, after }: Scenario, mayThrow = false): string | undefined {
    if (this.isEmpty) return undefined;
    const usage = [...this.start(threads.length)];
    const parts = [
      { name: 'the setup', thread: 0, calls: setup, isAlone: true, mayLeaveOpen: true },
      ...threads.map((calls, thread) => ({ name: `thread ${thread}`, thread, calls, isAlone: false })),
      { name: 'the closing calls', thread: 0, calls: after, isAlone: true },
    ];
    for (const part of parts) {
      const { name, thread, calls, isAlone } = part;
      for (const call of calls) {
        const roles = isAlone && !this.staysOnItsThread(call.op) ? NO_ROLE_NEEDED : this.rolesOf(call.op);
        const next = this.afterCall(usage[thread], call, roles);
        if (typeof next === 'string')
          return `in ${name}, ${formatCall(call)} ${next}${this.whyThreadZero(thread, setup, after)}`;
        if (!mayThrow && usage[thread].open.length > 0 && this.throwsInPair(call.op))
          return `in ${name}, ${formatCall(call)} comes while a pair is open (rules.throwInPairs)`;
        usage[thread] = next;
      }
      const [open] = usage[thread].open;
      if (open && !('mayLeaveOpen' in part))
        return `in ${name}, ${formatCall(open)} is never closed by ${formatCall(this.closingOf(open))} (rules.pairs)`;
    }
    const overfull = this.overfull(usage.map(({ roles }) => roles));
    if (!overfull) return undefined;
    const { roles, crowd } = overfull;
    const most = plural(this.room(roles), 'thread');
    const why = this.whyThreadZero(crowd[0], setup, after);
    return `at most ${most} may take the role ${this.namesOf(roles)}, and threads ${listed(crowd.map(String), 'and')} need it (rules.roles)${why}`;
  }

  /** The roles that thread 0 plays in the setup or the closing calls, and another thread in between. */
  handedOver({ setup, threads, after }: Scenario): string[] {
    const plays = (role: Role, calls: readonly Call[]): boolean => calls.some(({ op }) => role.calls.includes(op));
    return this.roles
      .filter((role) => role.threads === 1 && plays(role, [...setup, ...after]) && plays(role, threads.slice(1).flat()))
      .map(({ name }) => name);
  }

  /** The thread's usage after the call, or why it may not make it. `allowed` are the roles that may. */
  private afterCall({ roles: before, open }: ThreadUsage, call: Call, allowed: number): ThreadUsage | string {
    const roles = before & allowed;
    if (roles === 0)
      return `needs the role ${this.namesOf(allowed)}, but the thread has the role ${this.namesOf(before)}, and may take only one (rules.roles)`;
    if (this.opens(call.op)) {
      if (open.length < this.nesting) return { roles, open: [...open, call] };
      return `comes while ${formatCall(open[open.length - 1])} is open, and a thread may have only ${plural(this.nesting, 'pair')} open (rules.nesting)`;
    }
    if (!this.closes(call.op)) return { roles, open };
    const index = open.findLastIndex((opening) => this.isClosedBy(opening, call));
    return index < 0
      ? 'closes nothing that its thread has opened (rules.pairs)'
      : { roles, open: open.toSpliced(index, 1) };
  }

  private isClosedBy(opening: Call, { op, args }: Call): boolean {
    const isRepeated = (arg: Call['args'][number], index: number): boolean =>
      index >= opening.args.length || canonical(arg) === canonical(opening.args[index]);
    return this.pairs.get(opening.op) === op && args.every(isRepeated);
  }

  /** Hall's theorem: threads can be cast unless some set of roles has less room than the threads that need one of them. */
  private overfull(threadRoles: readonly number[]): { roles: number; crowd: number[] } | undefined {
    for (let roles = 1; roles < 1 << this.roles.length; roles++) {
      const crowd = threadRoles.flatMap((own, thread) => ((own & ~roles) === 0 ? [thread] : []));
      if (crowd.length > this.room(roles)) return { roles, crowd };
    }
    return undefined;
  }

  private whyThreadZero(thread: number, setup: readonly Call[], after: readonly Call[]): string {
    return thread === 0 && [...setup, ...after].some(({ op }) => this.staysOnItsThread(op))
      ? '. Setup and closing calls run on thread 0, and count as its own in a role that keeps state'
      : '';
  }

  private room(roles: number): number {
    return sum(this.rolesIn(roles).map(({ threads = Infinity }) => threads));
  }

  private rolesIn(roles: number): RulesOfUse['roles'] {
    return roles === NO_ROLE_NEEDED ? [] : this.roles.filter((_, index) => roles & (1 << index));
  }

  private namesOf(roles: number): string {
    const names = this.rolesIn(roles).map(({ name }) => name);
    return listed(names, 'or');
  }
}
