import { typeName } from '../../support/values.ts';
import { SCRIPT_NAME, type Site } from '../sites.ts';
import { ArrayCursor, type Binding, type Closure, type Frame } from './frames.ts';
import { bytesOf, isEngineStack, itemsOf, type Kind, keysOf, kindOf, patternOf, unboxed, windowOf } from './kinds.ts';

/** Why a suspended call's state could not be captured. */
export class Uncapturable {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

export interface CaptureContext {
  readonly sites: readonly Site[];
  /** A name for a value that cannot change during calls. */
  fixedName(value: unknown): string | undefined;
  closureOf(value: object): Closure | undefined;
  /** What a bound function or a proxy was made from. Without it, neither can be captured. */
  partsOf?(value: object): readonly unknown[] | undefined;
  /** An object's private fields: a frame for each class that gave it some. */
  privatesOf?(value: object): readonly Frame[] | undefined;
  hasEditedStack?(value: object): boolean;
}

/** Put in a shared variable for a moment, so that a second route to the same variable is recognised. */
class Probe {
  readonly id: number;

  constructor(id: number) {
    this.id = id;
  }
}

const MAX_OBJECTS = 10_000;
const MAX_DEPTH = 500;

/** The lines of a stack trace that are outside the container differ from one replay to the next. */
const OUTER_FRAMES = new RegExp(`\\n {4}at (?!.*${SCRIPT_NAME}).*`, 'g');

/**
 * Writes out a call stack, and any other `values`, by value. Equal text means equal behaviour from here on: it covers every live variable, all
 * that those reach, and which of them are one and the same object.
 */
export function capture(
  frames: readonly Frame[],
  context: CaptureContext,
  values: readonly unknown[] = [],
): string | Uncapturable {
  const seen = new Map<unknown, number>();
  const restores: (() => void)[] = [];
  let depth = 0;

  function frameText({ site, bindings }: Frame): string {
    const { obstacle } = context.sites[site];
    if (obstacle) throw new Uncapturable(obstacle);
    return `@${site}(${bindings().map(bindingText)})`;
  }

  function bindingText([get, set]: Binding): string {
    const value = get();
    if (!set) return text(value);
    if (value instanceof Probe) return `^${value.id}`;
    set(new Probe(restores.push(() => set(value))));
    return `&${text(value)}`;
  }

  function text(value: unknown): string {
    if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
    if (typeof value === 'string') return JSON.stringify(value);
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value === 'boolean' || value === null || value === undefined) return String(value);
    const known = context.fixedName(value) ?? seen.get(value);
    if (known !== undefined) return `#${known}`;
    if (seen.size > MAX_OBJECTS || depth > MAX_DEPTH) throw new Uncapturable('too many objects');
    seen.set(value, seen.size);
    if (typeof value === 'symbol') return `Symbol(${text(value.description)},${text(Symbol.keyFor(value))})`;
    depth++;
    const whole = objectText(value as object);
    depth--;
    return whole;
  }

  function objectText(object: object): string {
    const kind = kindOf(object);
    const privates = context.privatesOf?.(object)?.map(frameText).join('') ?? '';
    if (kind === 'proxy') return `proxy${parts(object, 'a revocable proxy')}${privates}`;
    if (object instanceof ArrayCursor) return `${object.gives}<${text(object.items)},${object.index}>`;
    const head = `${kind}${contents(object, kind)}${text(Object.getPrototypeOf(object))}${privates}`;
    return `${head}${Object.isExtensible(object) ? '' : '!'}{${keysOf(object).map((key) => property(object, key))}}`;
  }

  /** What an object holds besides its properties. */
  function contents(object: object, kind: Kind): string {
    switch (kind) {
      case 'ordinary':
      case 'array':
      case 'error':
        return '';
      case 'function': {
        const closure = context.closureOf(object);
        return closure ? closure.member + frameText(closure) : parts(object, 'a function of unknown origin');
      }
      case 'collection':
        return `[${itemsOf(object).map(text)}]`;
      case 'regexp':
        return text(patternOf(object));
      case 'boxed':
        return `[${text(unboxed(object))}]`;
      case 'view':
        return `[${windowOf(object).map(text)}]`;
      case 'buffer':
        if (Reflect.get(object, 'resizable')) throw new Uncapturable('a resizable buffer');
        return `[${bytesOf(object)?.join()}]`;
      default:
        throw new Uncapturable(Symbol.iterator in object ? 'an open iterator or generator' : typeName(object));
    }
  }

  function parts(object: object, otherwise: string): string {
    const known = context.partsOf?.(object);
    if (!known) throw new Uncapturable(otherwise);
    return `[${known.map(text)}]`;
  }

  function property(object: object, key: string | symbol): string {
    const descriptor = Reflect.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
    const { get, set, writable, enumerable, configurable } = descriptor;
    const head = `${text(key)}${writable ? '' : '!'}${configurable ? '' : '='}${enumerable ? ':' : '~'}`;
    const isHidden = isEngineStack(key, descriptor);
    if ((get || set) && !isHidden) return `${head}<${text(get)},${text(set)}>`;
    const value = isHidden ? Reflect.get(object, key) : descriptor.value;
    const isTrace = key === 'stack' && !enumerable && typeof value === 'string' && !context.hasEditedStack?.(object);
    return head + text(isTrace ? value.replace(OUTER_FRAMES, '') : value);
  }

  try {
    return frames.map(frameText).join('') + values.map(text).join();
  } catch (error) {
    if (error instanceof Uncapturable) return error;
    if (error instanceof ReferenceError) return new Uncapturable('a closure over a variable that is not yet declared');
    throw error;
  } finally {
    for (const restore of restores) restore();
  }
}
