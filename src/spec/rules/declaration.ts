// Rules of use as a user writes them.

import { InputError, unknownName } from '../../support/errors.ts';
import { isPlainObject } from '../../support/values.ts';

export const MAX_ROLES = 10;

export interface Role {
  /** The operations that a thread in this role may call. Several roles may name the same one. */
  readonly calls: readonly string[];
  /** The most threads that may take this role. Default: any number. */
  readonly threads?: number;
  /**
   * Whether a thread keeps something between these calls, such as a cached index. Setup and closing calls run on
   * thread 0, and then count as its own. Default: false, so the role may pass to another thread while all is quiet.
   */
  readonly keepsState?: boolean;
}

export interface DeclaredRules {
  /** Each thread takes one role. Any thread may call an operation that no role names. */
  readonly roles?: Readonly<Record<string, Role>>;
  /** For each opening call, the call that the same thread must close it with: `{ lock: 'unlock' }`. */
  readonly pairs?: Readonly<Record<string, string>>;
  /** How many pairs one thread may have open at once. Default: 1. */
  readonly nesting?: number;
  /**
   * Operations that throw if their thread has a pair open. The lab's own scenarios never call them then. One that you
   * write may, to see the exception.
   */
  readonly throwInPairs?: readonly string[];
}

/** `operations` gives each operation's parameters. */
export function checkRules(rules: unknown, operations: Readonly<Record<string, readonly string[]>>): DeclaredRules {
  const names = Object.keys(operations);
  const checkName = (op: unknown, place: string): void => {
    if (!names.includes(op as string)) throw new InputError(`${place}: ${unknownName('operation', String(op), names)}`);
  };
  const given: DeclaredRules = shaped(rules, 'rules', '{ roles, pairs }', RULE_KEYS);
  const { roles = {}, pairs = {}, nesting, throwInPairs = [] } = given;
  checkCount(nesting, 'rules.nesting');

  const declared = Object.entries(shaped(roles, 'rules.roles', "{ producer: { calls: ['enqueue'], threads: 1 } }"));
  if (declared.length > MAX_ROLES)
    throw new InputError(`rules.roles has ${declared.length} roles, and the limit is ${MAX_ROLES}`);
  for (const [name, role] of declared) {
    const place = `rules.roles.${name}`;
    const { calls, threads, keepsState = false } = shaped(role, place, "{ calls: ['enqueue'], threads: 1 }", ROLE_KEYS);
    if (!Array.isArray(calls) || calls.length === 0)
      throw new InputError(`${place}.calls must be a list of one or more operations`);
    for (const op of calls) checkName(op, `${place}.calls`);
    checkCount(threads, `${place}.threads`);
    if (typeof keepsState !== 'boolean') throw new InputError(`${place}.keepsState must be true or false`);
  }

  for (const [opening, closing] of Object.entries(shaped(pairs, 'rules.pairs', "{ lock: 'unlock' }"))) {
    checkName(opening, 'rules.pairs');
    checkName(closing, `rules.pairs.${opening}`);
    if (Object.hasOwn(pairs, closing as string))
      throw new InputError(`rules.pairs: ${closing} cannot both open a pair and close one`);
    const required = operations[closing as string].filter((kind) => !kind.endsWith('?'));
    if (required.length > operations[opening].length)
      throw new InputError(
        `rules.pairs: ${closing} repeats the arguments of ${opening}, so it cannot take more of them`,
      );
    const torn = Object.entries(roles).find(
      ([, { calls }]) => calls.includes(opening) !== calls.includes(closing as string),
    );
    if (torn) throw new InputError(`rules.roles.${torn[0]}.calls must have both ${opening} and ${closing}, or neither`);
  }

  if (!Array.isArray(throwInPairs)) throw new InputError('rules.throwInPairs must be a list of operations');
  for (const op of throwInPairs) {
    checkName(op, 'rules.throwInPairs');
    if (Object.values(pairs).includes(op))
      throw new InputError(`rules.throwInPairs cannot have ${op}, which closes a pair`);
  }
  return given;
}

const RULE_KEYS: readonly (keyof DeclaredRules)[] = ['roles', 'pairs', 'nesting', 'throwInPairs'];
const ROLE_KEYS: readonly (keyof Role)[] = ['calls', 'threads', 'keepsState'];

function shaped(value: unknown, place: string, example: string, keys?: readonly string[]): Record<string, unknown> {
  if (!isPlainObject(value)) throw new InputError(`${place} must be an object, such as ${example}`);
  const unknown = Object.keys(value).find((key) => keys && !keys.includes(key));
  if (keys && unknown !== undefined) throw new InputError(unknownName(`setting in ${place}`, unknown, keys));
  return value;
}

function checkCount(count: unknown, place: string): void {
  if (count === undefined || count === Infinity || (Number.isInteger(count) && (count as number) >= 1)) return;
  throw new InputError(`${place} must be a whole number from 1, not ${String(count)}`);
}
