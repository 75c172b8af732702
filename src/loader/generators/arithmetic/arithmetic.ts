// Shows whether code computes with an address, even if the result rarely matters, as with two hashes that collide.
// The code reports each number that it reads. Under two sets of addresses, code that treats them as opaque reports the same.

import { LOWEST_BLOCK } from '../../../memory/heap.ts';
import { ADDRESS_MASK, ALIGNMENT, pointerOf } from '../../../memory/pointers.ts';
import { hashText, mix } from '../../../support/hash.ts';
import { type CaptureContext, capture, Uncapturable } from '../capture.ts';
import { hasIdentity } from '../kinds.ts';

const STAMP_SHIFT = 24;

export const OPERATORS = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '**': (a, b) => a ** b,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
  '>>>': (a, b) => a >>> b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  // biome-ignore lint/suspicious/noDoubleEquals: the container wrote it
  '==': (a, b) => a == b,
  // biome-ignore lint/suspicious/noDoubleEquals: the container wrote it
  '!=': (a, b) => a != b,
} satisfies Record<string, (a: number, b: number) => unknown>;

type Operator = keyof typeof OPERATORS;

/** What instrumented code calls as `$rt.arithmetic`. */
export class Arithmetic {
  /** Only calls have addresses in their hands. */
  isOn = false;
  /** A hash of what the code could tell of its numbers, since the container was last entered. */
  digest: number | undefined = undefined;
  /** The large numbers that it has tested for equality since then. */
  compared: number[] = [];
  private readonly context: CaptureContext;
  private lastOperand: unknown;
  private unseenReads = 0;

  constructor(context: CaptureContext) {
    this.context = context;
  }

  start(): void {
    this.isOn = true;
    this.digest = 0;
    this.compared = [];
  }

  apply(left: number, operator: Operator | '===' | '!==', right: number): unknown {
    if (operator === '===') return this.compare(left) === this.compare(right);
    if (operator === '!==') return this.compare(left) !== this.compare(right);
    this.assign(left, operator, right);
    return OPERATORS[operator](left, right);
  }

  /** For `left operator= right`. Gives `right`. */
  assign(left: unknown, operator: Operator, right: unknown): unknown {
    if (typeof left !== 'number' || typeof right !== 'number') {
      this.read(left);
      this.read(right);
    } else if (!isSmall(left) || !isSmall(right)) {
      this.noteOperands(left, operator, right);
    }
    return right;
  }

  /** Stands for `object` in `object.key operator= right`, since to read the property again could run a getter. */
  updating(object: Record<PropertyKey, unknown>, operator: Operator, step?: number): unknown {
    if (object === undefined || object === null) return object;
    let old: unknown;
    return new Proxy(
      {},
      {
        get: (_, key) => {
          old = object[key];
          return old;
        },
        set: (_, key, value) => {
          this.assign(old, operator, step ?? this.lastOperand);
          object[key] = value;
          return true;
        },
      },
    );
  }

  /** The `right` of that. */
  operand(right: unknown): unknown {
    this.lastOperand = right;
    return right;
  }

  /** One side of a test for equality. That depends on an address if the other side is a constant that could be one. */
  compare<T>(value: T): T {
    if (typeof value === 'number' && !isSmall(value) && this.isOn) this.compared.push(value);
    return value;
  }

  /** For a value of which the code may tell anything. A string was made of numbers that have been read already. */
  read<T>(value: T): T {
    if (typeof value === 'number' && !isSmall(value)) this.note(value);
    else if (hasIdentity(value) && this.isOn && !this.context.fixedName(value)) {
      const text = capture([], this.context, [value]);
      if (text instanceof Uncapturable) this.readUnseen();
      else this.note(hashText(text).low);
    }
    return value;
  }

  readAll(values: readonly unknown[]): void {
    for (const value of values) this.read(value);
  }

  /** For a value that cannot be shown. No two runs then agree, so the code may hold no address at that point. */
  readUnseen(): void {
    this.note(++this.unseenReads);
  }

  private noteOperands(a: number, operator: Operator, b: number): void {
    if (operator === '==' || operator === '!=') {
      this.compare(a);
      this.compare(b);
    } else if (operator === '+') {
      // Adding a mark or a stamp leaves the address as it is. Adding more may lead into the next block.
      if (pointerOf(a + b) !== pointerOf(a) && pointerOf(a + b) !== pointerOf(b)) this.note(a + b);
    } else if (operator === '-') {
      // Within one block, the distance between two addresses is the same wherever the block lies.
      if (pointerOf(a - b) !== pointerOf(a)) this.note(a - b);
    } else if (operator === '<' || operator === '<=' || operator === '>' || operator === '>=') {
      if (!isSmall(a) && !isSmall(b)) this.note(a - b);
    } else if (!hidesAddress(operator, b) && !('&|^'.includes(operator) && hidesAddress(operator, a))) {
      this.note(a);
      this.note(b);
    }
  }

  private note(value: number): void {
    // `^` drops fractions and high bits, and an address could be in either.
    const bits = (value | 0) === value ? value : hashText(String(value)).low;
    this.digest = mix((this.digest ?? 0) ^ bits) + 1;
  }
}

/** Whether `pointer operator other` leaves the address either whole or out, as work on marks and stamps does. */
function hidesAddress(operator: Operator, other: number): boolean {
  if (operator === '&') return pointerOf(other) === 0 || pointerOf(other) === ADDRESS_MASK;
  if (operator === '|' || operator === '^') return pointerOf(other) === 0;
  if (operator === '>>' || operator === '>>>') return other === 0 || (other >= STAMP_SHIFT && other < 32);
  return operator === '%' && ALIGNMENT % other === 0;
}

function isSmall(value: number): boolean {
  return Math.abs(value) < LOWEST_BLOCK;
}
