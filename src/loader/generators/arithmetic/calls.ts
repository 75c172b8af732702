// A built-in function may compute with an address where no operator shows it, as `Math.imul` and `sort` do. So it is
// taken to read all that it is given, unless it is listed here as one that only moves values or tests them for equality.

import { types } from 'node:util';
import { LOWEST_BLOCK } from '../../../memory/heap.ts';
import { isMarked, marked, stamped, unmarked } from '../../../memory/pointers.ts';
import { builtInName } from '../builtins.ts';
import type { Guards } from '../guards.ts';
import { itemsOf, sourceOf } from '../kinds.ts';
import type { Arithmetic } from './arithmetic.ts';

type Use =
  /** The container's functions have hooks of their own, and the lab's treat an address as opaque. */
  | 'own'
  | 'moves'
  /** Only if it works on an array so short that any address, as an index, is past its end. */
  | 'movesInArray'
  | 'searches'
  | 'sorts'
  | 'forwards'
  | 'readsSecond'
  | 'reads';

const methodsOf = (owner: object, names: string): unknown[] => names.split(' ').map((name) => Reflect.get(owner, name));

const LISTED: [Use, unknown[]][] = [
  [
    'moves',
    [
      ...[Boolean, Map, Set, Array.isArray, Number.isInteger, Number.isSafeInteger],
      ...methodsOf(Object, 'entries freeze keys values'),
      ...methodsOf(Map.prototype, 'clear entries forEach keys values'),
      ...methodsOf(Set.prototype, 'clear entries forEach values'),
    ],
  ],
  [
    'movesInArray',
    [
      ...methodsOf(Array, 'from of'),
      ...methodsOf(Array.prototype, 'at concat copyWithin entries every fill filter find findIndex findLast'),
      ...methodsOf(Array.prototype, 'findLastIndex flat flatMap forEach keys map pop push reduce reduceRight reverse'),
      ...methodsOf(Array.prototype, 'shift slice some splice toReversed toSpliced unshift values with'),
    ],
  ],
  [
    'searches',
    [
      Object.is,
      ...methodsOf(Array.prototype, 'includes indexOf lastIndexOf'),
      ...methodsOf(Map.prototype, 'delete get has set'),
      ...methodsOf(Set.prototype, 'add delete has'),
    ],
  ],
  ['sorts', methodsOf(Array.prototype, 'sort toSorted')],
  ['forwards', methodsOf(Function.prototype, 'apply call')],
  ['readsSecond', [isMarked, marked, stamped, unmarked]],
];

/** Whether a method of that name could be a built-in one that reads the numbers in its own object. */
export function isReadingMethod(name: string): boolean {
  return /^(to[A-Z]\w*|join|sort|call|apply|bind)$/.test(name);
}

/** What instrumented code calls as `$rt.calls`, on each function that it is about to call. */
export class Calls {
  /** The object of the method that is being looked up. */
  self: unknown;
  private readonly arithmetic: Arithmetic;
  private readonly guards: Guards;
  private readonly uses = new Map<unknown, Use>(
    LISTED.flatMap(([use, all]) => all.map((code) => [code, use] as const)),
  );

  constructor(arithmetic: Arithmetic, guards: Guards) {
    this.arithmetic = arithmetic;
    this.guards = guards;
    const { Reflect: reflect } = guards.globals as { Reflect: object };
    for (const name of Object.getOwnPropertyNames(reflect)) this.uses.set(Reflect.get(reflect, name), 'reads');
  }

  /** Stands for `code` in `code(...)`. `text` is how it is written, or null if the call is optional. */
  callee(code: unknown, text: string | null): unknown {
    if (typeof code !== 'function') return text === null ? code : failing(`${text} is not a function`);
    return this.useOf(code) === 'own' ? code : this.method(undefined, code, text);
  }

  /** Stands for `self.code` in `self.code(...)`. */
  method(self: unknown, code: unknown, text: string | null): unknown {
    if (typeof code !== 'function') return self === undefined || self === null ? code : this.callee(code, text);
    return (...args: unknown[]): unknown => {
      if (this.arithmetic.isOn) this.note(code, self, args);
      return Reflect.apply(code, self, args);
    };
  }

  /** Stands for `code` in `new code(...)`. */
  maker(code: unknown, text: string): unknown {
    if (typeof code !== 'function') return failing(`${text} is not a constructor`);
    if (!this.arithmetic.isOn || !this.makerReads(code)) return code;
    const construct = (_: unknown, args: unknown[]): object => {
      this.arithmetic.readAll(args);
      return Reflect.construct(code, args);
    };
    return new Proxy(code, { construct });
  }

  private note(code: object, self: unknown, args: unknown[]): void {
    const { arithmetic } = this;
    const use = this.useOf(code);
    if (use === 'own') return;
    if (use === 'readsSecond') arithmetic.read(args[1]);
    else if (!this.leavesAddressesAlone(use, self, args)) arithmetic.readAll([code, self, ...args]);
    else if (use === 'searches') for (const value of [...args, ...this.keysOf(self)]) arithmetic.compare(value);
  }

  private leavesAddressesAlone(use: Use, self: unknown, args: unknown[]): boolean {
    const isPlain = (value: unknown): boolean =>
      typeof value !== 'function' || ['own', 'moves'].includes(this.useOf(value));
    if (use === 'reads' || !args.every(isPlain)) return false;
    if (use === 'forwards') return typeof self === 'function' && this.useOf(self) === 'own';
    if (use === 'moves' || self === Object || self === Array || types.isMap(self) || types.isSet(self)) return true;
    return Array.isArray(self) && self.length < LOWEST_BLOCK && (use !== 'sorts' || args[0] !== undefined);
  }

  private keysOf(self: unknown): unknown[] {
    return Array.isArray(self) ? self : types.isMap(self) || types.isSet(self) ? itemsOf(self) : [];
  }

  private makerReads(code: unknown): boolean {
    if (typeof code !== 'function' || code === Function.prototype) return false;
    return this.useOf(code) === 'reads' || this.makerReads(Object.getPrototypeOf(code));
  }

  private useOf(code: object): Use {
    const use = this.uses.get(code);
    if (use) return use;
    const name = builtInName(code);
    if (name && !name.startsWith('lab.')) return 'reads';
    if (!sourceOf(code).endsWith('[native code] }')) return 'own';
    // No global leads to the methods of iterators and generators.
    if (name) return 'moves';
    // It is a bound function or a proxy.
    const [target] = this.guards.partsOf(code) ?? [];
    return target && this.useOf(target) === 'own' ? 'own' : 'reads';
  }
}

/** JavaScript's own message would name the hook, and not the code that it stands for. */
function failing(message: string): unknown {
  return function fail(): never {
    throw new TypeError(message);
  };
}
