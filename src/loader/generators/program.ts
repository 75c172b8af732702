import { types } from 'node:util';
import { type Assembly, assemble, type Hook } from '../../container/assemble.ts';
import { garbageCheck } from '../../container/garbage.ts';
import type { Options } from '../../container/options.ts';
import { thrownKind } from '../../memory/assert.ts';
import { choose, Step, StepArgumentError, StepKind, type Steps } from '../../memory/steps.ts';
import type { Call } from '../../spec/calls.ts';
import type { Specification } from '../../spec/specification.ts';
import { at, InputError, messageOf } from '../../support/errors.ts';
import { toValue, typeName, type Value } from '../../support/values.ts';
import { namesWeakOrders } from '../bundle.ts';
import { asInput, containerOf, evaluate } from '../evaluate.ts';
import { Locator, type Place } from '../sites.ts';
import type { Frame } from './frames.ts';
import type { Compiled } from './instrument.ts';
import { Runtime, type Unused } from './runtime.ts';
import { WrittenOrders } from './written-orders.ts';

/** What a thread runs from start to end: an operation, or one of the container's hooks. */
export type Routine = Call | Hook;

/** Where a routine stands when it gives control back. */
export type Pause =
  | { readonly type: 'step'; readonly step: Step; readonly frames: readonly Frame[] }
  | { readonly type: 'return'; readonly result: Value }
  | {
      readonly type: 'throw';
      readonly kind: 'invariant' | 'exception';
      readonly message: string;
      readonly place?: Place;
    };

/** Runs a routine to its next pause. The value answers the previous step; the first is ignored. */
export type Resume = (value: number) => Pause;

/** An instrumented container, built for given options and a number of calling threads, and then sealed. */
export class Program {
  readonly compiled: Compiled;
  readonly assembly: Assembly;
  readonly runtime: Runtime;
  private readonly locator: Locator;
  private readonly orders: WrittenOrders;

  constructor(compiled: Compiled, options: Options, callers: number, orders = new WrittenOrders()) {
    const { bundle, code, sites } = compiled;
    this.compiled = compiled;
    this.orders = orders;
    this.locator = new Locator(bundle);
    this.runtime = new Runtime(sites, this.locator);
    const definition = containerOf(bundle, evaluate(bundle, { code, runtime: this.runtime }));
    const assembly = asInput(bundle, () => assemble(definition, options, callers, undefined, namesWeakOrders(bundle)));
    this.runtime.keep(definition, ...assembly.instances, assembly.spec);
    this.runtime.seal();
    const step: Specification['step'] = (state, call) => this.outsideCalls(() => assembly.spec.step(state, call));
    const forget = assembly.spec.forget && ((state: unknown) => this.outsideCalls(() => assembly.spec.forget?.(state)));
    this.assembly = {
      ...assembly,
      spec: Object.create(assembly.spec, { step: { value: step }, forget: { value: forget } }),
      accepts: (scenario) => this.outsideCalls(() => assembly.accepts(scenario)),
    };
  }

  start(thread: number, routine: Routine): Resume {
    const { instances, callers } = this.assembly;
    const resume = this.run(thread, routine);
    return routine === 'destroy' && instances.length > callers ? withClosingStep(resume) : resume;
  }

  private run(thread: number, routine: Routine): Resume {
    const unused: Unused = new Map();
    let generator: Steps<unknown> | undefined;
    return (value) => {
      this.runtime.enter(unused);
      let next: IteratorResult<unknown>;
      try {
        generator ??= this.invoke(thread, routine);
        unused.delete(generator);
        next = generator.next(value);
      } catch (error) {
        return this.thrown(error);
      }
      if (!next.done) return this.suspended(next.value);
      this.runtime.leave(true);
      const result = next.value;
      return {
        type: 'return',
        result: typeof routine === 'string' ? null : this.named(routine.op, () => toValue(result)),
      };
    };
  }

  private invoke(thread: number, routine: Routine): Steps<unknown> {
    if (routine === 'garbage') return garbageCheck(this.assembly) as Steps;
    const instance = this.assembly.instances[thread];
    if (routine === 'destroy' && !instance.destroy) return noSteps();
    const isHook = typeof routine === 'string';
    const generator = isHook
      ? instance[routine]?.()
      : instance.operations[routine.op](...structuredClone(routine.args));
    if (types.isGeneratorObject(generator)) return generator as Steps<unknown>;
    const name = isHook ? routine : routine.op;
    throw new InputError(`${this.compiled.bundle.name}: ${name} must be a generator function: *${name}() { ... }`);
  }

  private suspended(step: unknown): Pause {
    const { runtime } = this;
    const { frames } = runtime;
    if (!(step instanceof Step)) {
      const problem = types.isGeneratorObject(step)
        ? 'a call to a generator takes yield*, not a plain yield'
        : `this yields ${typeName(step)}, not a step such as load(...)`;
      runtime.refuse(runtime.sites[frames[0]?.site], problem);
    }
    runtime.leave(false);
    return { type: 'step', step: this.orders.honour(step as Step, frames, runtime.sites), frames };
  }

  private thrown(error: unknown): Pause {
    if (error instanceof StepArgumentError) this.runtime.refuse(this.locator.placeOf(error), error.message);
    this.runtime.caught(error);
    this.runtime.leave(true);
    return { type: 'throw', kind: thrownKind(error), message: messageOf(error), place: this.locator.placeOf(error) };
  }

  private named<T>(op: string, action: () => T): T {
    return asInput(this.compiled.bundle, () => at(op, action));
  }

  private outsideCalls<T>(action: () => T): T {
    return asInput(this.compiled.bundle, () => {
      this.runtime.enter(new Map());
      this.runtime.arithmetic.isOn = false;
      const result = action();
      this.runtime.leave(false);
      return result;
    });
  }
}

/**
 * The last step of `destroy` ends the run, so no background thread could see what it did, as when it frees a block that
 * one still reads. This puts a step that does nothing after it.
 */
function withClosingStep(resume: Resume): Resume {
  let closing: Pause | undefined;
  let ending: Pause | undefined;
  return (value) => {
    if (ending) return ending;
    const pause = resume(value);
    if (pause.type === 'step') {
      const frames = pause.frames.map(({ site }) => ({ site, bindings: () => [] }));
      const isSeen = pause.step.kind > StepKind.read && pause.step.kind !== StepKind.choose;
      closing = isSeen ? { type: 'step', step: choose(1), frames } : undefined;
    }
    if (pause.type !== 'return' || !closing) return pause;
    ending = pause;
    return closing;
  };
}

function* noSteps(): Steps {}
