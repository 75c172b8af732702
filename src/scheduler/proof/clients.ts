import { type Machine, SEARCH_WORDS } from '../../machine/machine.ts';
import type { Part, Task } from '../../machine/tasks.ts';
import { membersOf } from '../../machine/thread-sets.ts';
import type { Call } from '../../spec/calls.ts';
import type { Monitor, MonitorState } from '../../spec/monitor.ts';
import { NO_ROLE_NEEDED, type RulesOfUse, type Usage, usageKey } from '../../spec/rules/rules-of-use.ts';
import type { ItemCap } from './workload.ts';

/** The word that holds the number of the present `Standing`. */
const STANDING = SEARCH_WORDS;
const PARTS: readonly Part[] = ['setup', 'thread', 'after'];

/** A call that its thread may make next. */
export interface Offer {
  readonly task: Task;
  readonly standing: number;
  /** Whether every thread must be idle first. */
  readonly needsQuiet: boolean;
  readonly adds: boolean;
}

/** What the calls so far leave open: the part of the scenario, and each thread's role and pairs. */
interface Standing {
  readonly part: Part;
  readonly usage: Usage;
  /** How many more adds the cap does not hold back. */
  readonly assured: number;
  /** The threads that have a pair to close. */
  readonly owing: number;
  offers: readonly Offer[] | undefined;
}

/** Decides which calls the idle threads of an open machine may start. */
export class Clients {
  readonly standings: Standing[] = [];
  private readonly machine: Machine;
  private readonly rules: RulesOfUse;
  private readonly cap: ItemCap | undefined;
  private readonly numbers = new Map<string, number>();
  private readonly fullness = new Map<MonitorState, number>();

  constructor(machine: Machine, cap: ItemCap | undefined) {
    const { rules, callers } = machine.model.program.assembly;
    this.machine = machine;
    this.rules = rules;
    this.cap = cap;
    const first = machine.plan.tasks.some(({ part }) => part === 'setup') ? 'setup' : 'thread';
    this.numberOf(first, rules.start(callers), cap?.assured ?? 0);
  }

  get offers(): readonly Offer[] {
    return this.offersAt(this.machine.words.get(STANDING));
  }

  /** The clients begin at standing 0. */
  offersAt(number: number): readonly Offer[] {
    const standing = this.standings[number];
    standing.offers ??= this.machine.plan.tasks.flatMap((task) => this.offerOf(task, standing) ?? []);
    return standing.offers;
  }

  /** The idle threads that must still close a pair, and so may not stay idle for ever. */
  get owing(): number {
    const { busy } = this.machine;
    return busy === undefined ? 0 : this.standing.owing & ~busy;
  }

  /** Whether one more add could take the container past its cap, under some explanation of the history. */
  get isFull(): boolean {
    const { machine, cap } = this;
    if (!cap || this.standing.assured > 0) return false;
    const state = machine.monitorState;
    if (!this.fullness.has(state)) this.fullness.set(state, mostItems(machine.model.monitor, state, cap));
    const poised = membersOf((machine.busy ?? 0) & ~state.callers);
    const adding = poised.filter((thread) =>
      cap.adders.includes(((machine.taskOf(thread) as Task).routine as Call).op),
    );
    return (this.fullness.get(state) as number) + adding.length >= cap.items;
  }

  /** Says whether the other threads must be able to see the call's first step coming. */
  start({ task, standing }: Offer): boolean {
    this.machine.words.setQuietly(STANDING, standing);
    return this.machine.begin(task);
  }

  private get standing(): Standing {
    return this.standings[this.machine.words.get(STANDING)];
  }

  private offerOf(task: Task, from: Standing): Offer | undefined {
    const { part, thread, routine } = task;
    if (typeof routine === 'string' || PARTS.indexOf(part) < PARTS.indexOf(from.part)) return undefined;
    if (part === 'after' && from.part !== 'after' && from.owing !== 0) return undefined;
    const usage = this.usageAfter(from.usage, thread, routine, part !== 'thread');
    if (!usage) return undefined;
    const needsQuiet = part !== 'thread' || from.part !== 'thread';
    const adds = this.cap?.adders.includes(routine.op) ?? false;
    return { task, standing: this.numberOf(part, usage, Math.max(0, from.assured - Number(adds))), needsQuiet, adds };
  }

  /** A call that runs alone keeps to pairs, but as a rule to no role. */
  private usageAfter(usage: Usage, thread: number, call: Call, isAlone: boolean): Usage | undefined {
    const { rules } = this;
    if (!isAlone || rules.staysOnItsThread(call.op)) return rules.nextCalls(usage, thread, [call])[0]?.usage;
    const roleless = usage.map(({ open }) => ({ roles: NO_ROLE_NEEDED, open }));
    const [next] = rules.nextCalls(roleless, thread, [call]);
    return next && usage.with(thread, { roles: usage[thread].roles, open: next.usage[thread].open });
  }

  private numberOf(part: Part, usage: Usage, assured: number): number {
    const key = JSON.stringify([part, usage.map(usageKey), assured]);
    if (!this.numbers.has(key)) {
      const owing = usage.reduce(
        (all, _, thread) => (this.rules.mayStop(usage, thread) ? all : all | (1 << thread)),
        0,
      );
      this.numbers.set(key, this.standings.push({ part, usage, assured, owing, offers: undefined }) - 1);
    }
    return this.numbers.get(key) as number;
  }
}

/**
 * Taking the most means that a stricter history is offered every call that a looser one is. What a call that is part
 * done keeps in the state, such as the keys that a scan has yet to meet, must not pass for items.
 */
export function mostItems(monitor: Monitor, history: MonitorState, cap: ItemCap): number {
  return monitor.settled(history).reduce((most, { state, progress }) => {
    const coming = history.pending.filter(
      ({ call }, i) => cap.adders.includes(call.op) && !progress[i].answer && progress[i].resume === undefined,
    );
    return Math.max(most, cap.count(state.value) + coming.length);
  }, 0);
}
