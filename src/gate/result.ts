import type { Options } from '../container/options.ts';
import type { Counterexample } from '../counterexample/file.ts';
import type { Violation } from '../counterexample/trace.ts';
import type { Weakening } from '../loader/generators/written-orders.ts';
import type { ViolationKind } from '../machine/violation.ts';
import type { MemoryVerdict } from '../machine/weak/caveats.ts';
import { sum } from '../support/combinations.ts';
import { grouped, listed, plural } from '../support/text.ts';
import type { Verdict } from '../support/verdict.ts';
import type { Coverage, SourcePlace } from './coverage.ts';
import { type Tally, totalOf } from './jobs/job.ts';
import type { StagePlan } from './scenarios/plan.ts';
import type { ProfileName } from './scenarios/profiles.ts';

export const GATE_RESULT_VERSION = 1;
export const MAX_SHARDS = 10_000;

export interface Shard {
  /** From 1. */
  readonly index: number;
  readonly count: number;
}

/** A stage of scenarios, or a proof for any number of calls. A proof counts as visited once it has succeeded. */
export type StageOutline = Omit<StagePlan, 'works' | 'kind'> & { readonly kind: StagePlan['kind'] | 'proof' };

export interface StageResult extends StageOutline, Tally {
  /** True only if every scenario of the stage ran, and every interleaving of each. */
  readonly isProved: boolean;
  /** What was proved or sampled, in words. Empty if no scenario ran, unless the rules of use are why. */
  readonly statement: string;
}

/** One container with one setting of its options, or one file. */
export interface TargetResult extends Partial<MemoryVerdict> {
  readonly container: string;
  readonly options: Options;
  /** Those that differ from the container's defaults. */
  readonly changedOptions?: Options;
  /** The scenario or counterexample file, if it came from one. */
  readonly file?: string;
  /** The violation that the file expects. Finding it is a pass. */
  readonly expect?: ViolationKind;
  readonly verdict: Verdict;
  readonly reason?: string;
  readonly violation?: Violation & { readonly file?: string };
  readonly counterexample?: Counterexample;
  /** The shape of the generated stage in which the violation was found, before it was shrunk. */
  readonly foundAmong?: string;
  /** A reason why the violation might be the fault of the rules of use. */
  readonly hint?: string;
  /** What a pass vouches for. */
  readonly checked: readonly string[];
  readonly stages: readonly StageResult[];
  readonly notes: readonly string[];
  /** A digest of the source, the options and the scenarios. Shards must agree on it. */
  readonly plan: string;
}

export interface MutantResult extends SourcePlace {
  readonly container: string;
  readonly options: Options;
  readonly mistake: string;
  /** The line that was changed. */
  readonly source: string;
  /** `unreached` if no scenario ran the step, and `refused` if the loader would not run the mutant. */
  readonly outcome: 'caught' | 'refused' | 'survived' | 'unreached' | 'inconclusive';
  /** The kind of violation, or the reason. */
  readonly detail?: string;
  /** Set for a mutant of a memory order. If it was caught, the order is needed, and the counterexample shows why. */
  readonly weakening?: Weakening;
  readonly counterexample?: Counterexample;
  readonly counterexampleFile?: string;
}

export interface GateResult {
  readonly version: typeof GATE_RESULT_VERSION;
  readonly verdict: Verdict;
  /** True only if nothing was sampled, neither scenarios nor interleavings. Each stage says what it proved. */
  readonly exhaustive: boolean;
  readonly reason?: string;
  /** The first target's, of those that have one. */
  readonly violation?: TargetResult['violation'];
  readonly profile: ProfileName;
  readonly seed: number;
  readonly shard?: Shard;
  /** `resumed` counts the scenarios that a checkpoint already held. */
  readonly stats: {
    readonly scenarios: number;
    readonly states: number;
    readonly seconds: number;
    readonly resumed: number;
  };
  readonly targets: readonly TargetResult[];
  /** Combinations of options that the container does not support. */
  readonly skipped: readonly { readonly container: string; readonly options: Options; readonly reason: string }[];
  readonly coverage: readonly Coverage[];
  readonly mutants?: readonly MutantResult[];
  /** Where an unfinished campaign's progress was saved. */
  readonly checkpoint?: string;
}

export function stageResult(stage: StageOutline, tally: Tally): StageResult {
  const { kind, shape, operations, contents, size, within } = stage;
  if (kind === 'proof') {
    const statement = tally.visited > 0 ? `any number of calls: ${shape}` : '';
    return { kind, shape, operations, contents, size, within, ...tally, isProved: tally.visited > 0, statement };
  }
  const isProved =
    (kind === 'enumerated' || kind === 'given') && tally.visited === size && tally.sampled === 0 && tally.scenarios > 0;
  const statement =
    tally.scenarios > 0
      ? statementOf(stage, tally)
      : tally.refused > 0
        ? `the rules of use allowed no scenario of ${shape}`
        : '';
  return { kind, shape, operations, contents, size, within, ...tally, isProved, statement };
}

function statementOf(
  { kind, shape, size }: StageOutline,
  { visited, refused, scenarios, sampled, waitTimeouts }: Tally,
): string {
  const every = `every interleaving${waitTimeouts === undefined ? '' : ` with at most ${plural(waitTimeouts, 'early time-out')}`}`;
  if (kind === 'given') return `this scenario, ${every}`;
  const depth =
    sampled === 0
      ? every
      : sampled === scenarios
        ? 'interleavings sampled by PCT'
        : `${every} of ${grouped(scenarios - sampled)}, and the other ${grouped(sampled)} by PCT`;
  if (kind !== 'enumerated') {
    const why = refused > 0 ? `; the rules of use refused ${grouped(refused)}` : '';
    const shortfall = scenarios < size ? ` (${grouped(size)} were planned${why})` : '';
    const aim = kind === 'steered' ? ', steered toward steps that had not run' : '';
    return `${plural(scenarios, 'random scenario')} of ${shape}${aim}, ${depth}${shortfall}`;
  }
  const noun = refused > 0 ? 'allowed scenario' : 'scenario';
  if (visited === size)
    return `${scenarios === 1 ? `the only ${noun}` : `all ${plural(scenarios, noun)}`} of ${shape}, ${depth}`;
  const percent = Math.floor((100 * visited) / size);
  return `${grouped(scenarios)} of the ${noun}s (${percent === 0 ? 'under 1' : `about ${percent}`}%) of ${shape}, ${depth}`;
}

/** How many scenarios were run, the one that failed included. */
export function scenariosOf({ file, stages, counterexample }: TargetResult): number {
  const failed = Number(counterexample !== undefined);
  return file === undefined
    ? sum(stages.map((stage) => stage.scenarios)) + failed
    : Math.max(stages[0].visited, failed);
}

function withMemoryModel(target: TargetResult): TargetResult {
  const { caveats } = totalOf(target.stages);
  return caveats
    ? { ...target, memory: 'rc11', caveats }
    : { ...target, memory: target.counterexample?.memory ?? 'sc' };
}

/** A pass says little of an operation that ran only alone, or not at all. */
function withUncalled(target: TargetResult): TargetResult {
  const { stages, notes, file, verdict } = target;
  const { called, refused } = totalOf(stages);
  if (!called || file !== undefined || verdict !== 'pass') return target;
  const proved = stages.flatMap(({ kind, isProved, operations }) => (kind === 'proof' && isProved ? operations : []));
  const all = new Set(stages.flatMap(({ operations }) => operations));
  const uncalled = [...all].filter((op) => !called.includes(op) && !proved.includes(op));
  if (uncalled.length === 0) return target;
  const cause =
    refused > 0 ? 'The rules of use refused some scenarios: check accepts()' : 'A longer profile draws more scenarios';
  const note = `Never ran in a thread, so not tested against any other call: ${listed(uncalled, 'and')}. ${cause}.`;
  return { ...target, notes: [...new Set([note, ...notes])] };
}

type Parts = Omit<GateResult, 'version' | 'verdict' | 'exhaustive' | 'violation' | 'stats'> & {
  readonly seconds: number;
  readonly resumed: number;
};

/** Works out the one verdict. A `reason` that is given keeps it from being a pass. */
export function gateResult({ seconds, resumed, reason: stopped, ...parts }: Parts): GateResult {
  const { profile, seed, shard, ...details } = parts;
  // Only the whole campaign can tell that nothing ran: a shard may have been dealt nothing.
  const targets = parts.targets.map(withMemoryModel).map((target): TargetResult => {
    const isEmpty = !shard && stopped === undefined && target.verdict === 'pass' && scenariosOf(target) === 0;
    const reason = 'the rules of use refused every scenario. Give the gate scenario files';
    return isEmpty ? { ...target, verdict: 'inconclusive', reason } : shard ? target : withUncalled(target);
  });
  const violation = targets.find((target) => target.verdict === 'violation')?.violation;
  const reason = violation
    ? undefined
    : (targets.find((target) => target.verdict === 'inconclusive')?.reason ?? stopped);
  const verdict = violation ? 'violation' : reason === undefined ? 'pass' : 'inconclusive';
  const stages = targets.flatMap((target) => target.stages);
  return {
    version: GATE_RESULT_VERSION,
    verdict,
    exhaustive:
      verdict === 'pass' &&
      stages.every(
        (stage) => stage.isProved && stage.waitTimeouts === undefined && !stage.caveats?.includes('old-writes'),
      ),
    reason,
    violation,
    profile,
    seed,
    shard,
    stats: {
      scenarios: sum(targets.map(scenariosOf)),
      states: sum(stages.map((stage) => stage.states)),
      seconds,
      resumed,
    },
    ...details,
    targets,
  };
}
