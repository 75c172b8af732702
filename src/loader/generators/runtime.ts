import { types } from 'node:util';
import { Step } from '../../memory/steps.ts';
import { InputError } from '../../support/errors.ts';
import { formatPlace, type Locator, type Place, type Site } from '../sites.ts';
import { Arithmetic } from './arithmetic/arithmetic.ts';
import { Calls } from './arithmetic/calls.ts';
import { builtInName } from './builtins.ts';
import type { CaptureContext } from './capture.ts';
import { ArrayCursor, type Closure, type Frame } from './frames.ts';
import { describeFrozenWrite, type GuardContext, Guards } from './guards.ts';
import { hasIdentity, sourceOf } from './kinds.ts';
import { isFrozenWrite, Seal, type SealContext, USE_LAB_MEMORY } from './seal.ts';
import { WEAK_ROOTS } from './weak-collections.ts';

const MAX_LOCAL_ITERATIONS = 5_000_000;

/** Steps not yet yielded and generators not yet started, with the site that made each. */
export type Unused = Map<unknown, number>;

/** What instrumented code calls as `$rt`. It tracks the suspended frames, and refuses what the lab cannot model. */
export class Runtime implements CaptureContext, GuardContext, SealContext {
  readonly sites: readonly Site[];
  /** The generators that the latest step passed out through, innermost first. */
  frames: Frame[] = [];
  sealed: Seal | undefined;
  readonly guards = new Guards(this);
  readonly arithmetic = new Arithmetic(this);
  readonly calls = new Calls(this.arithmetic, this.guards);
  /** It cannot be captured, so a state in a `finally` block that was entered in an unknown way merges with no other. */
  readonly unknownCompletion = (function* () {})();
  /** The computed key that was evaluated last, which names the function that follows it. */
  lastKey: PropertyKey = '';
  private readonly locator: Locator;
  private readonly scopes: Frame[] = [];
  private readonly roots: unknown[] = [selfIterator, ...WEAK_ROOTS, this.guards.globals];
  private readonly closures = new WeakMap<object, Closure>();
  private unused: Unused = new Map();
  /** Generators that were sent `return`. No frame says what their `finally` blocks will do next. */
  private readonly closing = new WeakSet<object>();
  private readonly privates = new WeakMap<object, Frame[]>();
  /** Kept, so that it stands even if the container manages to swallow the error. */
  private refusal: InputError | undefined;
  private iterations = 0;

  constructor(sites: readonly Site[], locator: Locator) {
    this.sites = sites;
    this.locator = locator;
  }

  step<T>(step: T, site: number, bindings: Frame['bindings']): T {
    this.frames = [{ site, bindings }];
    this.unused.delete(step);
    return step;
  }

  delegate(callee: unknown, site: number, bindings: Frame['bindings']): Iterable<unknown> {
    if (!types.isGeneratorObject(callee)) {
      const advice =
        callee instanceof Step
          ? 'a step takes a plain yield, not yield*'
          : 'yield* needs a call to a generator function';
      this.refuse(this.sites[site], advice);
    }
    this.unused.delete(callee);
    // Holding the generator itself stops the merge.
    const held: Frame['bindings'] = this.closing.has(callee) ? () => [...bindings(), [() => callee]] : bindings;
    const pass = (result: IteratorResult<unknown>): IteratorResult<unknown> => {
      if (!result.done) this.frames.push({ site, bindings: held });
      return result;
    };
    const iterator: Iterator<unknown> = {
      next: (value) => pass(callee.next(value)),
      throw: (error) => pass(callee.throw(error)),
      return: (value) => pass(callee.return(value)),
    };
    return { [Symbol.iterator]: () => iterator };
  }

  made<T>(value: T, site: number, isDiscarded: boolean): T {
    if (!hasIdentity(value)) return value;
    const isStep = value instanceof Step;
    if (!isStep) this.guards.seen(value);
    if (!this.sealed) return value;
    if (!isStep && (!types.isGeneratorObject(value) || this.fixedName(value))) return value;
    if (isDiscarded) this.refuseUnused(value, site);
    this.unused.set(value, site);
    if (!isStep && !Object.hasOwn(value as object, 'next')) this.watchGenerator(value as unknown as Generator);
    return value;
  }

  closure<T extends object | null>(value: T, site: number, bindings: Frame['bindings']): T {
    if (!this.sealed) {
      this.scopes.push({ site, bindings });
      this.roots.push(value);
    } else if (value) this.closures.set(value, { site, bindings, member: '' });
    return value;
  }

  /** A literal's own methods end in a mark. That leaves out functions from elsewhere, which it merely holds. */
  methods<T extends object>(object: T, site: number, bindings: Frame['bindings']): T {
    if (!this.sealed) return this.closure(object, site, bindings);
    for (const key of Reflect.ownKeys(object)) {
      const { value, get, set } = Reflect.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
      for (const method of [value, get, set]) {
        if (typeof method !== 'function' || this.closures.has(method)) continue;
        const [, owner, member] = /\/\*(\d+)\.(\d+)\*\/\}$/.exec(sourceOf(method).slice(-40)) ?? [];
        if (Number(owner) === site) this.closures.set(method, { site, bindings, member });
      }
    }
    return object;
  }

  /** Called as a class gives an object its private fields, which nothing outside the class could read. */
  privateFields(object: object, site: number, bindings: Frame['bindings']): void {
    if (!this.sealed) this.scopes.push({ site, bindings });
    else if (this.fixedName(object)) this.refuseHere(describeFrozenWrite(undefined));
    else this.privates.set(object, [...(this.privates.get(object) ?? []), { site, bindings }]);
  }

  /** No property leads to a private method, so it is sealed when it is first used as a value. */
  privateMethod<T extends object>(method: T): T {
    if (this.sealed) this.guards.freezeLate(method);
    else this.roots.push(method);
    return method;
  }

  key(key: unknown): PropertyKey {
    [this.lastKey] = Reflect.ownKeys({ [key as PropertyKey]: 0 });
    return this.lastKey;
  }

  /** Gives the one member of an object that was made only so that JavaScript would name it. */
  named(holder: object): unknown {
    return Reflect.get(holder, Reflect.ownKeys(holder)[0]);
  }

  /** The callee of a method call whose arguments yield. */
  method(code: unknown, receiver: unknown): unknown {
    return this.calls.method(receiver, code, null);
  }

  /** Stands for `object` in `object.key += yield ...`, to report the old value without running a getter twice. */
  reading(object: Record<PropertyKey, unknown>, report: (old: unknown) => unknown): object {
    const set = (_: object, key: PropertyKey, value: unknown): boolean => {
      object[key] = value;
      return true;
    };
    return new Proxy({}, { get: (_, key) => report(object[key]), set });
  }

  iterate(subject: Iterable<unknown>): Iterable<unknown> {
    if (subject instanceof ArrayCursor) return subject;
    if (isOrdinaryArray(subject)) return new ArrayCursor(subject, 'values');
    const isCollection = (types.isMap(subject) || types.isSet(subject)) && builtInName(subject[Symbol.iterator]);
    if (typeof subject === 'string' || (isCollection && this.fixedName(subject)))
      return new ArrayCursor([...subject], 'values');
    // Holding the iterator itself lets one that is a plain object be captured, and stops the merge for any other.
    const iterator = subject[Symbol.iterator]();
    return { iterator, step: iterator.next, [Symbol.iterator]: selfIterator } as Iterable<unknown>;
  }

  /** The subject of `for (... of array.entries())`, with views whose position can be read. */
  viewable(subject: unknown): unknown {
    if (!isOrdinaryArray(subject) || ![subject.entries, subject.keys, subject.values].every(builtInName))
      return subject;
    const view = (gives: ArrayCursor['gives']) => (): ArrayCursor => new ArrayCursor(subject, gives);
    return { entries: view('entries'), keys: view('keys'), values: view('values') };
  }

  tick(site: number): void {
    if (++this.iterations <= MAX_LOCAL_ITERATIONS) return;
    this.checkUnused(true);
    this.refuse(
      this.sites[site],
      `this loop ran ${MAX_LOCAL_ITERATIONS} times without yielding a step, so no other thread could ever end it`,
    );
  }

  global(site: number): never {
    const { name } = this.sites[site];
    const advice =
      name in globalThis
        ? `a container must be deterministic and keep to lab memory, so it cannot use ${name}`
        : `${name} is not defined`;
    this.refuse(this.sites[site], advice);
  }

  /** Lets a container catch only its own errors. */
  caught(error: unknown): void {
    if (error instanceof InputError) throw error;
    if (this.sealed && isFrozenWrite(error) && !this.guards.isOwnError(error)) {
      const key = /property '?([^',]+)/.exec((error as Error).message)?.[1];
      this.refuse(this.locator.placeOf(error), describeFrozenWrite(key));
    }
  }

  /** Names objects that calls can reach other than through a variable, so that `seal` covers them. */
  keep(...roots: unknown[]): void {
    this.roots.push(...roots);
  }

  /** Ends construction. */
  seal(): void {
    this.checkRefusals();
    this.sealed = new Seal(this.scopes, this.roots, this);
  }

  /** Call before control passes to the container. `unused` is the running call's own record. */
  enter(unused: Unused): void {
    this.refusal = undefined;
    this.iterations = 0;
    this.arithmetic.start();
    this.frames = [];
    this.unused = unused;
  }

  /** Call when control comes back. A generator may be started later in the call, unless the call is over. */
  leave(isCallOver: boolean): void {
    this.checkRefusals();
    this.checkUnused(isCallOver);
    const changed = this.sealed?.watches.find((watch) => watch.hasChanged());
    if (changed) this.refuseChange(changed.name, changed.place);
    if (this.guards.hasLooseNext && this.sealed?.closed.length) this.refuseChange(this.sealed.closed[0]);
  }

  checkRefusals(): void {
    this.guards.checkBuiltIns();
    if (this.refusal) throw this.refusal;
  }

  fixedName(value: unknown): string | undefined {
    return this.sealed?.identities.get(value) ?? builtInName(value);
  }

  closureOf(value: object): Closure | undefined {
    return this.closures.get(value);
  }

  partsOf(value: object): readonly unknown[] | undefined {
    return this.guards.partsOf(value);
  }

  privatesOf(value: object): readonly Frame[] | undefined {
    return this.privates.get(value);
  }

  hasEditedStack(value: object): boolean {
    return this.guards.hasEditedStack(value);
  }

  placeOfCaller(): Place | undefined {
    return this.locator.placeOf(new Error());
  }

  refuse(place: Place | undefined, message: string): never {
    const where = place ? formatPlace(place) : this.locator.locate(1, 0).file;
    this.refusal ??= new InputError(`${where}: ${message}`);
    throw this.refusal;
  }

  refuseHere(message: string): never {
    this.refuse(this.placeOfCaller(), message);
  }

  refuseChange(name: string, place?: Place): never {
    const message = `"${name}" is JavaScript state that changes and lasts between calls. ${USE_LAB_MEMORY}`;
    const step = this.sites[this.frames[0]?.site];
    this.refuse(place ?? this.placeOfCaller() ?? step ?? this.sealed?.users.get(name), message);
  }

  refuseOpaque(name: string, place: Place | undefined): never {
    const problem = 'lasts between calls, and holds something that the lab can neither freeze nor watch';
    this.refuse(place, `"${name}" ${problem}. ${USE_LAB_MEMORY}`);
  }

  private checkUnused(includingGenerators: boolean): void {
    for (const [value, site] of this.unused) {
      if (includingGenerators || value instanceof Step) this.refuseUnused(value, site);
    }
  }

  private refuseUnused(value: unknown, site: number): never {
    const { name } = this.sites[site];
    const problem =
      value instanceof Step
        ? `makes a step that is not yielded. Write: yield ${name}(...)`
        : `is a generator that never runs. Write: yield* ${name}(...)`;
    this.refuse(this.sites[site], `${name}(...) ${problem}`);
  }

  private watchGenerator(generator: Generator): void {
    const { next, return: close } = generator;
    Object.defineProperty(generator, 'return', {
      configurable: true,
      writable: true,
      value: (result: unknown) => {
        this.closing.add(generator);
        return close.call(generator, result);
      },
    });
    Object.defineProperty(generator, 'next', {
      configurable: true,
      value: (sent: unknown) => {
        this.unused.delete(generator);
        return next.call(generator, sent);
      },
    });
  }
}

/** A loop reads `next` once, and so goes on with the first one even if the iterator is given another. */
function selfIterator(this: { iterator: Iterator<unknown>; step: Iterator<unknown>['next'] }): Iterator<unknown> {
  const { iterator, step } = this;
  return { next: () => step.call(iterator), return: () => iterator.return?.() ?? { done: true, value: undefined } };
}

function isOrdinaryArray(value: unknown): value is unknown[] {
  if (types.isProxy(value) || !(Array.isArray(value) || types.isTypedArray(value))) return false;
  return builtInName(Object.getPrototypeOf(value)) !== undefined && !Object.hasOwn(value, Symbol.iterator);
}
