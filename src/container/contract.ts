// What a container promises, and what it asks of its callers: its specification and its rules of use.

import { mutex } from '../spec/built-in/cells.ts';
import { builtInSpec, sizedByOptions } from '../spec/built-in/index.ts';
import type { Scenario } from '../spec/calls.ts';
import { checkRules, type DeclaredRules } from '../spec/rules/declaration.ts';
import { RulesOfUse } from '../spec/rules/rules-of-use.ts';
import { type Specification, specification, withFailures } from '../spec/specification.ts';
import { unspecified } from '../spec/unspecified.ts';
import { InputError } from '../support/errors.ts';
import { type Container, settle } from './definition.ts';
import type { Options } from './options.ts';

export interface Contract {
  readonly spec: Specification;
  readonly rules: RulesOfUse;
  /** Whether a scenario keeps to `rules`, and to the `accepts` of the container and of its specification. */
  readonly accepts: (scenario: Scenario) => boolean;
}

/** The mutex's own `accepts` says the same. A user's copy of it may replace that, and so must not inherit these. */
const MUTEX_RULES: DeclaredRules = { pairs: { acquire: 'release' } };

/** `implemented` are the container's operations. With no specification, their lengths say how many arguments they take. */
export function contractOf(
  definition: Pick<Container, 'spec' | 'mayFailUnderContention' | 'rules' | 'accepts'>,
  options: Options,
  implemented: Readonly<Record<string, { readonly length: number }>>,
): Contract {
  const spec = definition.spec === undefined ? unspecified(implemented) : specOf(definition.spec, options);
  const inherited = spec === mutex ? MUTEX_RULES : checkRules(spec.rules ?? {}, spec.operations);
  const own = definition.rules === undefined ? {} : checkRules(settle(definition.rules, options), spec.operations);
  const pairs = Object.entries(own.pairs ?? inherited.pairs ?? {}).filter(([op]) => Object.hasOwn(implemented, op));
  const unclosable = pairs.find(([, closing]) => !Object.hasOwn(implemented, closing));
  if (unclosable && spec !== mutex)
    throw new InputError(`${unclosable[0]} must be closed by ${unclosable[1]}, which the container does not have`);
  const declared = {
    roles: own.roles ?? inherited.roles,
    pairs: unclosable ? {} : Object.fromEntries(pairs),
    nesting: own.nesting ?? inherited.nesting,
    throwInPairs: own.throwInPairs ?? inherited.throwInPairs,
  };
  const hasPredicate = definition.accepts !== undefined || (spec.accepts !== undefined && spec !== mutex);
  const rules = new RulesOfUse(checkRules(declared, spec.operations), spec, hasPredicate);
  const { mayFailUnderContention: failures } = definition;
  if (failures !== undefined && spec.allowsAnyResult)
    throw new InputError('mayFailUnderContention needs a spec: without one, no result is checked');
  return {
    spec: failures === undefined ? spec : withFailures(spec, settle(failures, options)),
    rules,
    accepts: (scenario) =>
      rules.problem(scenario) === undefined &&
      (spec.accepts?.(scenario) ?? true) &&
      (definition.accepts?.(scenario, options as never) ?? true),
  };
}

function specOf(setting: NonNullable<Container['spec']>, options: Options): Specification {
  const named = settle(setting, options);
  return typeof named === 'string' ? builtInSpec(sizedByOptions(named, options)) : specification(named);
}
