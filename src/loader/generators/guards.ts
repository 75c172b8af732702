// Freezing is not enough by itself. It fails silently under `Reflect.set`, stops an heir from overriding what it
// inherits, misses what a bound function or a proxy holds, and cannot be done to built-ins, which are the host's too.

import { types } from 'node:util';
import type { Place } from '../sites.ts';
import { builtInName } from './builtins.ts';
import { hasIdentity, sourceOf } from './kinds.ts';
import { areSame, type Seal, USE_LAB_MEMORY } from './seal.ts';
import { WEAK_COLLECTIONS } from './weak-collections.ts';

type Callable = (...args: unknown[]) => unknown;

export interface GuardContext {
  readonly sealed: Seal | undefined;
  readonly arithmetic: { read(value: unknown): unknown };
  placeOfCaller(): Place | undefined;
  refuse(place: Place | undefined, message: string): never;
  /** Refuses at the line that the container is running. */
  refuseHere(message: string): never;
}

/** The functions of `Object` that change their first argument, and those of `Reflect` besides `set`. */
export const OBJECT_WRITERS = ['assign', 'defineProperty', 'defineProperties', 'setPrototypeOf'] as const;
const REFLECT_WRITERS = ['defineProperty', 'deleteProperty', 'setPrototypeOf'] as const;

/** The globals that instrumented code takes from `Guards.globals`. */
export const REPLACED_GLOBALS: readonly string[] = ['Proxy', 'Reflect', 'WeakMap', 'WeakSet'];

const nativeBind = Function.prototype.bind;

/** What instrumented code calls as `$rt.guards`, on the objects that it writes to, passes on or makes. */
export class Guards {
  readonly globals: object;
  /** Whether an iterator's own `next` has been taken from it. That would move even a closed iterator. */
  hasLooseNext = false;
  private readonly context: GuardContext;
  private readonly parts = new WeakMap<object, readonly unknown[]>();
  private readonly ownErrors = new WeakSet<object>();
  private readonly editedStacks = new WeakSet<object>();
  private readonly watchedBuiltIns = new Map<object, { snapshot: Snapshot; place: Place | undefined }>();
  private readonly frozenLate = new WeakSet<object>();
  private readonly bind: Callable;
  private readonly writes: ProxyHandler<{ object: object }> = {
    get: ({ object }, key) => Reflect.get(object, key),
    set: ({ object }, key, value) => this.set(object, key, value, object) || this.fail('assign to read only', key),
    deleteProperty: ({ object }, key) =>
      this.change(object, key, () => Reflect.deleteProperty(object, key)) || this.fail('delete', key),
  };

  constructor(context: GuardContext) {
    this.context = context;
    const { parts } = this;
    this.bind = function bind(this: Callable, ...args) {
      const bound = Reflect.apply(nativeBind, this, args);
      parts.set(bound, [this, ...args]);
      return bound;
    };
    this.globals = {
      ...WEAK_COLLECTIONS,
      Object: this.guardedObject(),
      Reflect: this.guardedReflect(),
      Proxy: this.guardedProxy(),
    };
  }

  /** Stands for `object` in `object.key = value`, and in every other kind of assignment. */
  target(object: unknown): unknown {
    return hasIdentity(object) && !this.isPlainLocal(object) ? new Proxy({ object }, this.writes) : object;
  }

  /** Sees a value that the container reads from a property or gets from a call, and so may pass to anything. */
  seen<T>(value: T): T {
    if (!hasIdentity(value)) return value;
    if (builtInName(value)) this.watchBuiltIn(value);
    else if (typeof value !== 'function') types.isNativeError(value) && this.ownErrors.add(value);
    else if (/^(async )?function\*? anonymous\(.*\n\) \{/.test(sourceOf(value)))
      this.context.refuseHere('a container cannot compile code from text, since the lab could not follow it');
    return value;
  }

  /** Stands for `code` in `code.call(...)` and `code.apply(...)`. */
  callable(code: unknown): unknown {
    return code === nativeBind ? this.bind : this.seen(code);
  }

  /** Stands for `code` in `code.bind(...)`. */
  bindable(code: unknown): unknown {
    if (typeof code !== 'function' || code.bind !== nativeBind) return code;
    return { bind: (...args: unknown[]) => this.bind.apply(this.callable(code), args) };
  }

  /** For an object that lasts between calls, but that sealing could not reach. */
  freezeLate(object: object): void {
    this.frozenLate.add(Object.freeze(object));
  }

  partsOf(object: object): readonly unknown[] | undefined {
    return this.parts.get(object);
  }

  /** Whether the container made an error itself, or brought it on with an object of its own. */
  isOwnError(error: unknown): boolean {
    return this.ownErrors.has(error as object);
  }

  hasEditedStack(object: object): boolean {
    return this.editedStacks.has(object);
  }

  /** Undoes any change to a built-in that the container has had in its hands, and refuses it. */
  checkBuiltIns(): void {
    for (const [object, { snapshot, place }] of this.watchedBuiltIns) {
      if (snapshot.isCurrent()) continue;
      snapshot.restore();
      this.context.refuse(place, describeBuiltInWrite(builtInName(object) as string));
    }
  }

  private isPlainLocal(object: object): boolean {
    if (types.isProxy(object) || builtInName(object) || this.context.sealed?.identities.has(object)) return false;
    const prototype = Object.getPrototypeOf(object);
    return (prototype === Object.prototype || prototype === Array.prototype) && Object.isExtensible(object);
  }

  private watchBuiltIn(object: object): void {
    if (this.watchedBuiltIns.has(object)) return;
    this.watchedBuiltIns.set(object, { snapshot: new Snapshot(object), place: this.context.placeOfCaller() });
    this.hasLooseNext ||= typeof object === 'function' && ['next', 'return', 'throw'].includes(object.name);
  }

  private set(object: object, key: PropertyKey, value: unknown, receiver: unknown): boolean {
    if (!hasIdentity(receiver)) return Reflect.set(object, key, value, receiver);
    // A typed array keeps only some of a number's bits.
    if (ArrayBuffer.isView(this.behind(receiver))) this.context.arithmetic.read(value);
    if (key === 'stack') this.editedStacks.add(receiver);
    const override = (): boolean => this.inheritsSealed(object, key) && Reflect.set({}, key, value, receiver);
    return this.change(receiver, key, () => Reflect.set(object, key, value, receiver) || override());
  }

  private inheritsSealed(object: object, key: PropertyKey): boolean {
    let holder: object | null = this.behind(object);
    while (holder && !Object.hasOwn(holder, key)) holder = Object.getPrototypeOf(holder);
    return holder !== null && this.context.sealed?.wasWritable(holder, key) === true;
  }

  /** Makes a change, and gives whether it worked. One that fails on a sealed object is refused. */
  private change(object: object, key: unknown, attempt: () => boolean): boolean {
    const changed = this.behind(object);
    if (builtInName(changed)) this.refuseBuiltIn(changed);
    if (attempt()) return true;
    if (!this.context.sealed?.identities.has(changed) && !this.frozenLate.has(changed)) return false;
    return this.context.refuseHere(describeFrozenWrite(hasIdentity(key) || key === null ? undefined : String(key)));
  }

  private behind(object: object): object {
    const target = types.isProxy(object) && this.parts.get(object)?.[0];
    return target ? this.behind(target) : object;
  }

  private fail(deed: string, key: PropertyKey): never {
    throw this.seen(new TypeError(`Cannot ${deed} property '${String(key)}' of object`));
  }

  private refuseBuiltIn(object: object): never {
    this.context.refuseHere(describeBuiltInWrite(builtInName(object) as string));
  }

  private guardedObject(): object {
    const guarded = (name: (typeof OBJECT_WRITERS)[number]): Callable => {
      return (object, ...rest) => {
        if (!hasIdentity(object)) return (Object[name] as Callable)(object, ...rest);
        if (builtInName(object)) this.refuseBuiltIn(object);
        (Object[name] as Callable)(name === 'assign' ? this.target(object) : object, ...rest);
        return object;
      };
    };
    return Object.fromEntries(OBJECT_WRITERS.map((name) => [name, guarded(name)]));
  }

  private guardedReflect(): object {
    const guarded = REFLECT_WRITERS.map((name) => [
      name,
      (object: object, ...rest: unknown[]) =>
        this.change(object, rest[0], () => (Reflect[name] as Callable)(object, ...rest) as boolean),
    ]);
    const own = {
      ...Object.fromEntries(guarded),
      set: (object: object, key: PropertyKey, value: unknown, receiver = object) =>
        this.set(object, key, value, receiver),
      apply: (code: unknown, self: unknown, args: unknown[]) =>
        Reflect.apply(this.callable(code) as Callable, self, args),
    };
    return Object.assign(Object.defineProperties({}, Object.getOwnPropertyDescriptors(Reflect)), own);
  }

  /** A revocable proxy is not noted, so it stays opaque. */
  private guardedProxy(): object {
    const construct = (_: unknown, [target, handler]: object[]): object => {
      const proxy = new Proxy(target, handler);
      this.parts.set(proxy, [target, handler]);
      return proxy;
    };
    const guarded = new Proxy(Proxy, { construct });
    this.parts.set(guarded, [Proxy]);
    return guarded;
  }
}

export function describeFrozenWrite(key: string | undefined): string {
  return `this changes ${key ? `"${key}" of ` : ''}a JavaScript object that lasts between calls. ${USE_LAB_MEMORY}`;
}

export function describeBuiltInWrite(name: string): string {
  const owner = /^lab\./.test(name) ? 'a built-in object' : `JavaScript's own ${name.replace(/\^.*/, ' prototype')}`;
  return `this changes ${owner}, which lasts between calls. ${USE_LAB_MEMORY}`;
}

/** One object's prototype and properties as they once were. */
class Snapshot {
  private readonly object: object;
  private readonly prototype: object | null;
  private readonly properties: PropertyDescriptorMap;
  private readonly facts: readonly unknown[];

  constructor(object: object) {
    this.object = object;
    this.prototype = Object.getPrototypeOf(object);
    this.properties = Object.getOwnPropertyDescriptors(object);
    this.facts = this.read();
  }

  isCurrent(): boolean {
    return areSame(this.read(), this.facts);
  }

  restore(): void {
    const { object, properties } = this;
    Reflect.setPrototypeOf(object, this.prototype);
    for (const key of Reflect.ownKeys(object)) if (!Object.hasOwn(properties, key)) Reflect.deleteProperty(object, key);
    for (const key of Reflect.ownKeys(properties)) Reflect.defineProperty(object, key, properties[key]);
  }

  private read(): unknown[] {
    const facts: unknown[] = [Object.getPrototypeOf(this.object), Object.isExtensible(this.object)];
    for (const key of Reflect.ownKeys(this.object)) {
      const { value, get, set, writable, enumerable } = Reflect.getOwnPropertyDescriptor(this.object, key) ?? {};
      facts.push(key, value, get, set, writable, enumerable);
    }
    return facts;
  }
}
