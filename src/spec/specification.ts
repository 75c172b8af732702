import { InputError, unknownName } from '../support/errors.ts';
import { checkDefinition, type Rules } from '../support/settings.ts';
import { listed } from '../support/text.ts';
import { stateKey, type Value } from '../support/values.ts';
import type { Call, Scenario, ScenarioText } from './calls.ts';
import { checkFailures, type Failures, isFailure } from './contention.ts';
import type { DeclaredRules } from './rules/declaration.ts';

/**
 * What an argument is for, so that scenarios can be generated and shrunk. A `key` or a `value` is a 32-bit integer,
 * a `flag` is a boolean, and `any` is any JSON value. A trailing `?` makes it optional.
 */
export type Parameter = `${'key' | 'value' | 'flag' | 'any'}${'' | '?'}`;

/** A call as a specification sees it. */
export interface SpecCall {
  readonly op: string;
  // biome-ignore lint/suspicious/noExplicitAny: each operation knows its own argument types
  readonly args: readonly any[];
  readonly thread: number;
  /** What the call's previous instant left for this one; undefined at its first. See `Outcome`. */
  // biome-ignore lint/suspicious/noExplicitAny: each operation knows what it left
  readonly resume?: any;
}

/**
 * One thing that a call may do at one instant: finish with a `result` (absent means `null`), or leave `resume` data
 * and go on at a later instant before it returns. The second form states promises weaker than linearizability.
 */
export type Outcome<State> =
  | { readonly state: State; readonly result?: unknown; readonly resume?: undefined }
  | { readonly state: State; readonly resume: NonNullable<unknown>; readonly result?: undefined };

/** A sequential specification. States are plain data and never mutated. */
export interface Specification<State = unknown> {
  readonly name: string;
  readonly initial: State;
  readonly operations: Readonly<Record<string, readonly Parameter[]>>;
  /** A pure function. Several outcomes allow any of them; none means that the call cannot take effect yet. */
  step(state: State, call: SpecCall): Outcome<State> | readonly Outcome<State>[];
  /**
   * For `prove`, if the states have no bound: a state that allows nothing that this one forbids, from a set that has one.
   * It is applied after every step.
   */
  forget?(state: State): State;
  /** Operations that may have no effect and give this result, but only if another call overlaps them. */
  readonly mayFailUnderContention?: Failures;
  /** Roles, and calls that come in pairs. Scenarios keep to them; recorded histories need not. */
  readonly rules?: DeclaredRules;
  /** Whether a scenario keeps to rules of use that `rules` cannot state. Default: all do. */
  accepts?(scenario: Scenario): boolean;
  /**
   * A promise that histories of only these operations have the verdict that a built-in specification gives them, so
   * that long ones can take its fast path.
   */
  readonly sameAs?: { readonly spec: string; readonly operations: readonly string[] };
  /** The scenario that `explore` runs when it is given none. */
  readonly example?: ScenarioText;
  readonly gate?: GateHints;
  /** Set only by the lab, on what stands in for the specification of a container that has none. */
  readonly allowsAnyResult?: true;
}

/** What `gate` cannot learn from `step`. All are optional. */
export interface GateHints {
  /** The keys to use. A scenario over n keys takes the first n. Default: 1, 2, 3 and so on. */
  readonly keys?: readonly number[];
  /** The most items that a scenario may put in the container at once. Default: as many as the profile's have. */
  readonly items?: number;
  /** What to pass for each `value` or `any` parameter. Default: small integers. */
  readonly values?: readonly Value[];
  /** Operations to enumerate only against one update, and otherwise to draw. They never set up or close a scenario. */
  readonly secondary?: readonly string[];
  /** A promise that the container only compares keys for equality, so that renaming them changes nothing. */
  readonly interchangeableKeys?: boolean;
  /** The calls that end a scenario and show the whole state, such as `'pop(); pop()'`. */
  observe?(scenario: Scenario): string;
}

/** What a specification or a model may add for the checker of histories. */
export const HINT_RULES = {
  partition: 'function',
  key: 'function',
  equals: 'function',
  readOnly: 'function',
  describeCall: 'function',
  describeState: 'function',
} as const;

export const EXAMPLE_RULES = { setup: 'string', threads: 'strings', after: 'string' } as const;

export const SPECIFICATION_RULES: Rules<Omit<Specification, 'allowsAnyResult'>> = {
  name: 'string',
  initial: 'any',
  operations: 'any',
  step: 'function',
  forget: 'function',
  mayFailUnderContention: 'any',
  rules: 'any',
  accepts: 'function',
  sameAs: { spec: 'string', operations: 'strings' },
  example: EXAMPLE_RULES,
  gate: {
    keys: 'any',
    items: 'number',
    values: 'any',
    secondary: 'strings',
    interchangeableKeys: 'boolean',
    observe: 'any',
  },
  ...HINT_RULES,
};

/** Checks a specification's shape, and infers its state type. */
export function specification<State>(spec: Specification<State>, ...extra: []): Specification<State> {
  if (typeof spec?.name !== 'string') throw new InputError('a specification needs a name');
  if (typeof spec.step !== 'function') throw new InputError(`the specification ${spec.name} needs a step function`);
  if (typeof spec.operations !== 'object' || spec.operations === null) {
    throw new InputError(`the specification ${spec.name} needs operations, such as { insert: ['key'] }`);
  }
  for (const [op, parameters] of Object.entries(spec.operations)) {
    if (!Array.isArray(parameters) || !parameters.every((kind) => /^(key|value|flag|any)\??$/.test(kind))) {
      throw new InputError(`the parameters of ${op} in ${spec.name} must be a list of 'key', 'value', 'flag' or 'any'`);
    }
  }
  if (spec.mayFailUnderContention !== undefined) {
    const failing = Object.keys(checkFailures(spec.mayFailUnderContention, spec.operations));
    const promised = failing.find((op) => spec.sameAs?.operations?.includes?.(op));
    if (promised)
      throw new InputError(`${promised} of ${spec.name} may fail under contention, so it cannot be in sameAs`);
  }
  if (spec.gate !== undefined) checkHints(spec.gate, spec);
  checkDefinition<Omit<Specification, 'allowsAnyResult'>>(
    `the specification ${spec.name}`,
    spec,
    SPECIFICATION_RULES,
    extra,
  );
  return spec;
}

function checkHints(hints: GateHints, { name, operations }: Pick<Specification, 'name' | 'operations'>): void {
  const known = Object.keys(SPECIFICATION_RULES.gate);
  const unknown = Object.keys(hints ?? {}).find((key) => !known.includes(key));
  if (unknown !== undefined) throw new InputError(unknownName(`gate hint of ${name}`, unknown, known));
  const { keys = [1], items = 1, values = [1], observe = () => '' } = hints ?? {};
  const areKeys = Array.isArray(keys) && keys.length > 0 && keys.every((key) => (key | 0) === key);
  if (!areKeys || new Set(keys).size < keys.length)
    throw new InputError(`gate.keys of ${name} must be a list of distinct 32-bit integers`);
  if (!Array.isArray(values) || values.length === 0)
    throw new InputError(`gate.values of ${name} must be a list of values`);
  if (!Number.isInteger(items) || items < 1)
    throw new InputError(`gate.items of ${name} must be a whole number from 1`);
  const names = Object.keys(operations);
  const stranger = [hints?.secondary ?? []].flat().find((op) => !names.includes(op));
  if (stranger !== undefined)
    throw new InputError(`gate.secondary of ${name}: ${unknownName('operation', String(stranger), names)}`);
  if (typeof observe !== 'function') throw new InputError(`gate.observe of ${name} must be a function`);
}

export function outcomesOf<State>(spec: Specification<State>, state: State, call: SpecCall): readonly Outcome<State>[] {
  const { args, resume } = call;
  const { length } = args;
  const resumeKey = resume === undefined ? '' : stateKey(resume);
  const answer = spec.step(state, call);
  const changed = args.length !== length ? 'args' : resumeKey && stateKey(resume) !== resumeKey && 'resume';
  if (changed)
    throw new InputError(`the step of ${spec.name} changed its ${changed} in place for ${call.op}: use a copy`);
  const outcomes: readonly Outcome<State>[] = Array.isArray(answer) ? answer : [answer];
  if (!outcomes.every((outcome) => typeof outcome === 'object' && outcome !== null && 'state' in outcome)) {
    throw new InputError(`the step of ${spec.name} must give { state, result }, or a list of those, for ${call.op}`);
  }
  if (!spec.mayFailUnderContention || outcomes.length < 2) return outcomes;
  // A step that also offers the failure as a free choice would allow it with no contention.
  const others = outcomes.filter(
    (outcome) =>
      outcome.resume !== undefined ||
      !isFailure(spec.mayFailUnderContention, call.op, outcome.result) ||
      stateKey(outcome.state) !== stateKey(state),
  );
  return others.length > 0 ? others : outcomes;
}

/** A copy of the specification in which these operations may also fail under contention. */
export function withFailures(spec: Specification, added: unknown): Specification {
  const failures = { ...spec.mayFailUnderContention, ...checkFailures(added, spec.operations) };
  const sameAs = spec.sameAs && {
    ...spec.sameAs,
    operations: spec.sameAs.operations.filter((op) => !Object.hasOwn(failures, op)),
  };
  return Object.setPrototypeOf({ ...spec, mayFailUnderContention: failures, sameAs }, Object.getPrototypeOf(spec));
}

/** What a pass says was checked of the results. */
export function resultCheck({ name, allowsAnyResult, mayFailUnderContention = {} }: Specification): string {
  if (allowsAnyResult) return 'assertions (no results, since it has no spec)';
  const excused = Object.keys(mayFailUnderContention);
  const exception = excused.length > 0 ? `, where ${listed(excused, 'and')} may give up under contention` : '';
  return `linearizability (${name}${exception})`;
}

/** Why a call's arguments do not fit its parameters, if they do not. */
export function argumentProblem({ op, args }: Call, parameters: readonly Parameter[]): string | undefined {
  const required = parameters.filter((kind) => !kind.endsWith('?')).length;
  if (args.length < required || args.length > parameters.length) {
    const count = required === parameters.length ? required : `${required} to ${parameters.length}`;
    return `${op}(${parameters.join(', ')}) takes ${count} argument${count === 1 ? '' : 's'}, not ${args.length}`;
  }
  for (const [index, arg] of args.entries()) {
    const kind = parameters[index].replace('?', '');
    const fits = kind === 'any' || (kind === 'flag' ? typeof arg === 'boolean' : ((arg as number) | 0) === arg);
    if (!fits)
      return `argument ${index + 1} of ${op} must be ${kind === 'flag' ? 'true or false' : 'a 32-bit integer'}`;
  }
  return undefined;
}
