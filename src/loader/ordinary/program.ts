// Ordinary code, set up for given options and a number of threads.

import { types } from 'node:util';
import { type Assembly, assemble } from '../../container/assemble.ts';
import { contractOf } from '../../container/contract.ts';
import type { Container } from '../../container/definition.ts';
import type { Options } from '../../container/options.ts';
import { type ConcurrentTest, isConcurrentTest, type SharedObject, shownResult } from '../../container/ordinary.ts';
import { isBuiltInSpec } from '../../spec/built-in/index.ts';
import { type Call, formatScenario, type Scenario, type ScenarioText } from '../../spec/calls.ts';
import type { Specification } from '../../spec/specification.ts';
import { at, InputError, messageOf } from '../../support/errors.ts';
import { isPlainObject, toValue, type Value } from '../../support/values.ts';
import type { Compiled } from '../generators/instrument.ts';
import { formatPlace } from '../sites.ts';
import type { Any } from './built-ins/defining.ts';
import { describeParcel, type Parcel, pack } from './built-ins/parcels.ts';
import { opened, receive, send } from './built-ins/ports.ts';
import type { CodeSite } from './compile/code-sites.ts';
import { Instance, MAIN } from './instance.ts';
import { hide, isObject, Parts } from './memory/hidden.ts';
import { intrinsicName } from './memory/intrinsics.ts';
import { CLOCK, FIRST_CELL, MAX_CELLS, SharedMemory } from './memory/shared-memory.ts';
import type { Runtime } from './runtime/runtime.ts';

/** A thread that is ready for calls. */
export interface Worker {
  readonly runtime: Runtime;
  /** All that its next call could reach. */
  readonly roots: readonly unknown[];
  /** Must be called within a run. */
  perform(call: Call): Value;
}

/** The one scenario of a `concurrentTest`. */
export function scenarioOf({ threads, after }: ConcurrentTest): Required<ScenarioText> {
  return { setup: '', threads: threads.map(() => 'run()'), after: after ? 'after()' : '' };
}

export class OrdinaryProgram {
  readonly compiled: Compiled;
  readonly assembly: Assembly;
  readonly runtime: { readonly sites: readonly CodeSite[] };
  readonly isTest: boolean;
  readonly allowsRaces: boolean;
  private readonly options: Options;
  private readonly threads: number;
  private readonly memory = new SharedMemory();
  /** By thread: what its setup was told, so that it can be set up again just so. */
  private readonly answers = new Map<number, number[]>();
  private readonly parcels: readonly Parcel[];
  /** The sites of the buffers that modules made as they loaded, and that `create` then sent to a thread. */
  private readonly sentSites: readonly number[];
  private usesThreadNumber: boolean;

  constructor(compiled: Compiled, options: Options, callers: number) {
    this.compiled = compiled;
    this.options = options;
    this.runtime = { sites: compiled.sites as CodeSite[] };
    const main = this.load(MAIN);
    const { definition } = main;
    this.isTest = isConcurrentTest(definition);
    this.threads = isConcurrentTest(definition) ? definition.threads.length : callers;
    this.allowsRaces = definition.allowRaces === true;
    this.usesThreadNumber = this.isTest || definition.dataFor !== undefined;
    this.parcels = this.create(main).parcels;
    this.sentSites = main.runtime.moduleBuffers.filter(({ block }) => block.region).map(({ site }) => site);
    if (this.sharesNothing && this.parcels.some((parcel) => holds(parcel, 'bytes'))) {
      throw new InputError(
        `${compiled.bundle.name}: the threads share nothing, since each gets its own copy of an ArrayBuffer. Use a SharedArrayBuffer in create`,
      );
    }
    // Setup changes what memory first holds, so all of it must be done before any call.
    const [first] = Array.from({ length: this.threads }, (_, thread) => this.worker(thread));
    this.assembly = this.assemble(main, first, callers);
  }

  /** The thread whose instance makes the call. A test's `after` runs where its `create` did. */
  threadFor(thread: number, { op }: Call): number {
    return this.isTest && op === 'after' ? MAIN : thread;
  }

  /** A fresh instance of a thread, as it is before its first call. */
  worker(thread: number): Worker {
    const instance = this.load(thread);
    const { runtime, definition } = instance;
    if (thread === MAIN) return this.closing(instance, definition as ConcurrentTest);
    this.guardModuleBuffers(runtime);
    const data = instance.prepare(() => opened(this.parcels[thread]));
    if (isConcurrentTest(definition)) return this.testing(runtime, definition, data);

    const get = hide(() => runtime.askNumber(), new Parts(() => ['thread']));
    const settings = Object.defineProperty({ options: this.options }, 'thread', { get, enumerable: true });
    const operations: Any = instance.prepare(() => definition.attach(data, settings as never));
    if (!isObject(operations))
      throw new InputError(`${this.compiled.bundle.name}: attach must return an object whose methods are the calls`);
    const perform = ({ op, args }: Call): Value => {
      const result = this.called(runtime, op, operations, operations[op as never], structuredClone(args as Value[]));
      return at(`${this.compiled.bundle.name}: ${op}`, () => toValue(result));
    };
    return { runtime, roots: [operations], perform };
  }

  private get sharesNothing(): boolean {
    return this.threads > 1 && !this.parcels.some((parcel) => holds(parcel, 'shared', 'port'));
  }

  /** A buffer at the top of a module looks shared, but each thread has its own, on which nothing could go wrong. */
  private guardModuleBuffers(runtime: Runtime): void {
    for (const { block, site } of runtime.moduleBuffers) {
      const made = runtime.sites[site];
      const looksShared =
        made?.file === this.compiled.bundle.name || this.sentSites.includes(site) || this.sharesNothing;
      if (!made || !looksShared) continue;
      block.onPrivateWrite = () =>
        runtime.refuse(
          `this writes to the thread's own copy of the SharedArrayBuffer from ${formatPlace(made)}, since each thread loads every module for itself. Return the buffer from create, and use the one that the thread is given`,
        );
    }
  }

  private load(thread: number): Instance {
    if (!this.answers.has(thread)) this.answers.set(thread, []);
    return new Instance(this.compiled, this.memory, thread, this.answers.get(thread) as number[], () => {
      this.usesThreadNumber = true;
    });
  }

  private create(main: Instance): { created: unknown; parcels: Parcel[] } {
    const { definition } = main;
    const { options, threads } = this;
    const packed = (what: string, value: unknown, transfer: [] | 'ports'): Parcel => {
      try {
        return pack(value, transfer);
      } catch (error) {
        main.runtime.checkRunning();
        const advice = /transfer/i.test(messageOf(error))
          ? ' A port can go to one thread only: pick its thread in dataFor'
          : '';
        throw new InputError(
          `what ${what} returns cannot be sent to a thread: ${messageOf(error).replace(/\.?$/, '.')}${advice}`,
        );
      }
    };
    return main.prepare(() => {
      const created = definition.create({ options: options as never, threads });
      const whole = definition.dataFor ? undefined : packed('create', created, []);
      const partOf = (thread: number): Parcel => packed('dataFor', definition.dataFor?.(created, thread), 'ports');
      return { created, parcels: Array.from({ length: threads }, (_, thread) => whole ?? partOf(thread)) };
    });
  }

  private testing(runtime: Runtime, test: ConcurrentTest, data: unknown): Worker {
    const thread = runtime.number;
    const code = test.threads[thread];
    const perform = (): Value => {
      const result = this.called(runtime, `threads[${thread}]`, undefined, code, [
        data,
        { thread, options: this.options },
      ]);
      if (test.after && result !== undefined) {
        const parcel = pack(result, 'ports');
        send(`result ${thread}`, parcel, () => `returns ${describeParcel(parcel)}`);
      }
      return shownResult(result);
    };
    return { runtime, roots: [code, data], perform };
  }

  private closing(main: Instance, test: ConcurrentTest): Worker {
    const { runtime } = main;
    const { created } = this.create(main);
    const perform = (): Value => {
      const parcels = test.threads.map((_, thread) => receive(`result ${thread}`, () => `takes T${thread}'s result`));
      const results = parcels.map((parcel) => parcel && opened(parcel));
      return shownResult(this.called(runtime, 'after', test, test.after, [created, results]));
    };
    return { runtime, roots: [test, created], perform };
  }

  private called(runtime: Runtime, name: string, self: unknown, code: unknown, args: unknown[]): unknown {
    if (typeof code !== 'function') runtime.refuse(`${name} is not a function on thread ${runtime.number}`);
    const result = runtime.callFromOutside(self, code, args);
    if (types.isGeneratorObject(result) || types.isPromise(result))
      runtime.refuse(
        `${name} returned ${types.isPromise(result) ? 'a promise' : 'a generator'}, which nothing would run. It must be an ordinary function`,
      );
    return result;
  }

  /** Describes the program as a container, so that it has the same specification, rules of use and checks as one. */
  private assemble(main: Instance, first: Worker, callers: number): Assembly {
    const { definition } = main;
    const assembly = main.consult(() => {
      const contract = isConcurrentTest(definition) ? testContract(definition) : this.objectContract(definition, first);
      const container: Container = {
        ...contract.settings,
        checkLeaks: false,
        reuseMemory: false,
        create(lab) {
          lab.word('clock', 'int', main.runtime.memory.clock);
          return { operations: contract.operations };
        },
      };
      return assemble(container, this.options, callers);
    });
    assembly.statics.clock = CLOCK;
    assembly.statics.end = FIRST_CELL + MAX_CELLS;
    const step: Specification['step'] = (state, call) => main.consult(() => assembly.spec.step(state, call));
    return {
      ...assembly,
      // The checker's shortcuts know a built-in specification by its identity.
      spec: isBuiltInSpec(assembly.spec) ? assembly.spec : Object.create(assembly.spec, { step: { value: step } }),
      accepts: (scenario) => main.consult(() => assembly.accepts(scenario)),
      usesThreadNumber: () => this.usesThreadNumber,
    };
  }

  private objectContract(definition: SharedObject, { roots: [operations] }: Worker): Contract {
    const { spec, progress, rules, accepts } = definition;
    const settings = { spec, progress, rules, accepts: accepts?.bind(definition) };
    const methods = methodsOf(operations as object);
    if (Object.keys(methods).length === 0)
      throw new InputError('attach must return an object whose methods are the calls');
    if (isPlainObject(operations)) return { settings, operations: methods };
    // An instance of a class has helpers too. Its calls are the methods that the specification knows.
    const known = contractOf(settings, this.options, methods).spec.operations;
    const calls = Object.entries(methods).filter(([name]) => Object.hasOwn(known, name) && !name.startsWith('_'));
    if (calls.length === 0)
      throw new InputError(
        `what attach returns has none of the specification's calls: ${Object.keys(known).join(', ')}`,
      );
    return { settings, operations: Object.fromEntries(calls) };
  }
}

function holds({ value: { items } }: Parcel, ...kinds: string[]): boolean {
  return items.some(({ type }) => kinds.includes(type));
}

interface Contract {
  readonly settings: Partial<Container>;
  readonly operations: Record<string, Any>;
}

function testContract(test: ConcurrentTest): Contract {
  const accepts = (scenario: Scenario): boolean => {
    if (JSON.stringify(formatScenario(scenario)) === JSON.stringify(scenarioOf(test))) return true;
    throw new InputError('a concurrentTest has threads of its own, so it takes no scenario');
  };
  return { settings: { accepts }, operations: { run() {}, after() {} } };
}

function methodsOf(object: object | null): Record<string, Any> {
  if (object === null || intrinsicName(object)) return {};
  const own = Object.entries(Object.getOwnPropertyDescriptors(object))
    .filter(([name, { value }]) => typeof value === 'function' && name !== 'constructor')
    .map(([name, { value }]) => [name, value]);
  return { ...methodsOf(Object.getPrototypeOf(object)), ...Object.fromEntries(own) };
}

/** What can be known of a definition before its options are settled. */
export function summaryOf(compiled: Compiled) {
  const { definition } = Instance.alone(compiled);
  const isTest = isConcurrentTest(definition);
  return {
    declarations: definition.options ?? {},
    example: isTest ? scenarioOf(definition) : definition.example,
    allowsRaces: definition.allowRaces === true,
    isTest,
  };
}
