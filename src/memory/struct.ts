import { refuseExtra } from '../support/settings.ts';
import { ADDRESS_MASK } from './pointers.ts';

/**
 * What a word holds, which decides how traces name it and how the heap is drawn. It never affects a verdict.
 * A `guard` is a pointer that protects its block, and a `retired` is one whose block waits to be freed. A large search
 * guesses that nobody reads a block to which only those two point, and checks that it is so.
 */
export type WordType = 'int' | 'pointer' | 'lock' | 'guard' | 'retired';

export interface ArrayType {
  readonly of: WordType;
  readonly length: number | undefined;
}

export interface Field {
  readonly name: string;
  readonly type: WordType;
  readonly offset: number;
  readonly isArray: boolean;
  /** Undefined for an array that `alloc` sizes. */
  readonly length: number | undefined;
}

type Fields = Record<string, WordType | ArrayType>;

const LAYOUT: unique symbol = Symbol('layout');
const WORD_TYPES: readonly string[] = ['int', 'pointer', 'lock', 'guard', 'retired'];
const MAX_BLOCK_WORDS = 32_768;

/** For each field, a function from a block to the address of that field. */
export type Struct<F extends Fields = Record<never, never>> = { readonly [LAYOUT]: StructLayout } & {
  readonly [Name in keyof F]: F[Name] extends ArrayType
    ? (block: number, index: number) => number
    : (block: number) => number;
};

export class StructLayout {
  readonly name: string;
  readonly fields: readonly Field[];
  /** The size in words, without an array that `alloc` sizes. */
  readonly size: number;
  /** Equal for structs that were declared alike, as each thread's copy is. */
  readonly signature: string;
  private readonly sizedByAlloc: boolean;
  /** The sizes of this struct's static blocks, by address. */
  readonly #staticSizes = new Map<number, number>();
  #lastStatic = 0;

  constructor(name: string, declared: Fields) {
    const fields: Field[] = [];
    let offset = 0;
    for (const [field, type] of Object.entries(declared)) {
      if (fields.length > 0 && fields[fields.length - 1].length === undefined) {
        throw new TypeError(`only the last field of ${name} may be an array with no length`);
      }
      const isArray = typeof type === 'object';
      const length = isArray ? type.length : 1;
      fields.push({ name: field, type: checkWordType(isArray ? type.of : type), offset, isArray, length });
      offset += length ?? 0;
    }
    if (fields.length === 0) throw new TypeError(`the struct ${name} needs a field`);
    if (offset > MAX_BLOCK_WORDS) throw new RangeError(`${name} is larger than the limit of ${MAX_BLOCK_WORDS} words`);
    this.name = name;
    this.fields = fields;
    this.size = offset;
    this.signature = `${name}{${fields.map((field) => `${field.name}:${field.type}*${field.length}`)}}`;
    this.sizedByAlloc = fields[fields.length - 1].length === undefined;
  }

  checkLength(length: number): void {
    if (!this.sizedByAlloc) {
      if (length !== 0) throw new RangeError(`${this.name} has a fixed size, so it takes no length`);
    } else if (!Number.isInteger(length) || length < 1 || this.size + length > MAX_BLOCK_WORDS) {
      throw new RangeError(`${this.name} needs a length from 1 to ${MAX_BLOCK_WORDS - this.size}, not ${length}`);
    }
  }

  noteStatic(block: number, size: number): void {
    this.#staticSizes.set(block, size);
    this.#lastStatic = Math.max(this.#lastStatic, block);
  }

  /** How many elements the array that `alloc` sizes can have in a block. Only a static block's length is known here. */
  lengthIn(block: number): number {
    const size = block <= this.#lastStatic ? this.#staticSizes.get(block) : undefined;
    return size === undefined ? MAX_BLOCK_WORDS : size - this.size;
  }

  fieldAt(offset: number): Field {
    let index = this.fields.length - 1;
    while (index > 0 && this.fields[index].offset > offset) index--;
    return this.fields[index];
  }

  /** "next", or "next[2]". */
  nameAt(offset: number): string {
    const field = this.fieldAt(offset);
    return field.isArray ? `${field.name}[${offset - field.offset}]` : field.name;
  }
}

export function checkWordType(type: WordType): WordType {
  if (WORD_TYPES.includes(type)) return type;
  const hint = typeof type === 'number' ? `. A first value comes after the type: lab.word(name, 'int', ${type})` : '';
  throw new TypeError(`"${type}" is not a word type: use ${WORD_TYPES.join(', ')}${hint}`);
}

/** An array field. With no length it must come last, and each `alloc` sizes it. */
export function array(of: WordType, length?: number, ...extra: []): ArrayType {
  refuseExtra('array', extra);
  if (length !== undefined && !(Number.isInteger(length) && length > 0)) {
    throw new RangeError(`an array needs a positive length, not ${length}`);
  }
  return { of, length };
}

/** Declares the layout of a block: `const Node = struct('Node', { key: 'int', next: 'pointer' })`. */
export function struct<const F extends Fields>(name: string, fields: F, ...extra: []): Struct<F> {
  refuseExtra('struct', extra);
  if (typeof name !== 'string' || typeof fields !== 'object') throw new TypeError('struct takes a name, then fields');
  const layout = new StructLayout(name, fields);
  const accessors = layout.fields.map((field) => [field.name, accessor(layout, field)]);
  return { ...Object.fromEntries(accessors), [LAYOUT]: layout };
}

export function layoutOf(struct: Struct): StructLayout {
  const layout = struct?.[LAYOUT];
  if (!layout) throw new TypeError('expected a struct, as made by struct(name, fields)');
  return layout;
}

function accessor(layout: StructLayout, field: Field): (block: number, index: number) => number {
  const { offset, length } = field;
  const label = `${layout.name}.${field.name}`;
  const start = (block: number): number => {
    if (block === 0 || (block & ADDRESS_MASK) !== block)
      throw new TypeError(`${label} of ${describeBadPointer(block)}`);
    return block + offset;
  };
  return field.isArray
    ? (block, index) => start(block) + checkIndex(label, index, length ?? layout.lengthIn(block))
    : start;
}

export function checkIndex(label: string, index: number, length: number): number {
  if (index >>> 0 !== index || index >= length) throw new RangeError(`${label} has no element ${index}`);
  return index;
}

function describeBadPointer(block: unknown): string {
  if (typeof block !== 'number') return `${typeof block === 'object' ? 'an object' : block}, which is not a pointer`;
  return (block & ADDRESS_MASK) === 0 ? 'a null pointer' : 'a marked or stamped pointer: apply pointerOf first';
}
