import type { Assembly } from '../container/assemble.ts';
import { Program } from '../loader/generators/program.ts';
import { WrittenOrders } from '../loader/generators/written-orders.ts';
import { OrdinaryProgram } from '../loader/ordinary/program.ts';
import type { Subject } from '../loader/subject.ts';
import { Heap } from '../memory/heap.ts';
import { allCalls, formatCall, type Scenario } from '../spec/calls.ts';
import { ForgetfulMonitor } from '../spec/forgetting.ts';
import { Monitor } from '../spec/monitor.ts';
import { argumentProblem } from '../spec/specification.ts';
import { InputError, unknownName } from '../support/errors.ts';
import { Automaton } from './automaton.ts';
import { OrdinaryAutomaton } from './ordinary-automaton.ts';

export const MAX_THREADS = 16;
const MAX_CALLS = 100_000;

/** A program with its memory, and all that has been learned about it. One machine uses it at a time. */
export interface Model {
  readonly program: Program | OrdinaryProgram;
  readonly monitor: Monitor;
  readonly automaton: Automaton | OrdinaryAutomaton;
  readonly heap: Heap;
  /** The same for all the models of a subject. */
  readonly orders: WrittenOrders;
  /** For searches that run several machines side by side. */
  readonly spareHeaps: Heap[];
}

/** The models of one subject, one for each number of threads. Keep it, and later scenarios reuse what was learned. */
export class Models {
  readonly subject: Subject;
  readonly orders: WrittenOrders;
  /** The models that confirm a violation: these, unless they are forgetful. */
  readonly exact: Models;
  private readonly learned = new Map<number, Model>();

  constructor(subject: Subject, exact?: Models) {
    this.subject = subject;
    this.orders = exact?.orders ?? new WrittenOrders(subject.memory, subject.weakening);
    this.exact = exact ?? this;
  }

  /** For proofs: the same programs, automata and memory, judged by a specification that uses its `forget`. */
  forgetful(): Models {
    return new Models(this.subject, this.exact);
  }

  learning(callers: number): Model {
    const model = this.learned.get(callers) ?? this.newModel(callers);
    this.learned.set(callers, model);
    return model;
  }

  private newModel(callers: number): Model {
    if (this.exact !== this) {
      const model = this.exact.learning(callers);
      return { ...model, monitor: new ForgetfulMonitor(model.program.assembly.spec, model.monitor) };
    }
    const { compiled, options } = this.subject;
    const program = compiled.bundle.isOrdinary
      ? new OrdinaryProgram(compiled, options, callers)
      : new Program(compiled, options, callers, this.orders);
    return modelOf(program, this.orders, true);
  }

  /** A fresh model that runs the plain generators, with no merging and no cache. */
  plain(callers: number, adapt?: (program: Program) => Program): Model {
    const { program } = this.learning(callers);
    return modelOf(adapt && program instanceof Program ? adapt(program) : program, this.orders, false);
  }

  all(): Model[] {
    return [...this.learned.values()];
  }

  assembly(callers = 1): Assembly {
    return this.learning(callers).program.assembly;
  }

  /** For trying a number of threads that the user did not ask for: `create` may throw at it. */
  runsOn(callers: number): boolean {
    try {
      this.learning(callers);
      return true;
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  }

  /** Throws an input error unless the container can run the scenario. */
  check(scenario: Scenario): void {
    const { length } = scenario.threads;
    if (length < 1 || length > MAX_THREADS)
      throw new InputError(`a scenario needs from 1 to ${MAX_THREADS} threads, not ${length}`);
    const idle = scenario.threads.findIndex((calls) => calls.length === 0);
    if (idle >= 0) throw new InputError(`thread ${idle} has no calls`);
    const calls = allCalls(scenario);
    if (calls.length > MAX_CALLS)
      throw new InputError(`a scenario may have at most ${MAX_CALLS} calls, not ${calls.length}`);
    const { operations, spec, rules, accepts } = this.assembly(length);
    for (const call of calls) {
      if (!operations.includes(call.op)) throw new InputError(unknownName('call', call.op, operations));
      // With no specification, nothing says how many arguments an operation may take.
      const problem = spec.allowsAnyResult ? undefined : argumentProblem(call, spec.operations[call.op]);
      if (problem) throw new InputError(`${formatCall(call)}: ${problem}`);
    }
    const broken = rules.problem(scenario, true);
    if (broken) throw new InputError(`the scenario breaks the rules of use: ${broken}`);
    const isMeantToThrow = rules.problem(scenario) !== undefined;
    if (!isMeantToThrow && !accepts(scenario))
      throw new InputError(
        `the scenario breaks the rules of use that the container or its ${spec.name} specification states in accepts()`,
      );
  }
}

function modelOf(program: Model['program'], orders: WrittenOrders, merges: boolean): Model {
  const { spec, statics, instances } = program.assembly;
  const monitor = new Monitor(spec);
  return {
    program,
    monitor,
    orders,
    automaton:
      program instanceof OrdinaryProgram
        ? new OrdinaryAutomaton(program, monitor, merges)
        : new Automaton(program, monitor, merges),
    heap: new Heap(statics, instances.length),
    spareHeaps: [],
  };
}

/** For work on pointers, which only generators have. */
export function generatorsOf({ program, automaton }: Model): { program: Program; automaton: Automaton } {
  if (program instanceof Program && automaton instanceof Automaton) return { program, automaton };
  throw new Error('ordinary code has no pointers');
}
