// Learns local states up to the addresses in them. That is sound only if the code treats pointers as opaque: it may
// copy them, mark and stamp them, take their fields and test them for equality. So every step is learned under several
// namings, and they must agree. Code that orders, hashes or packs addresses makes them differ, if not in where it goes
// then in the numbers that its operators and built-in functions are given.

import { formatPlace } from '../../loader/sites.ts';
import { ADDRESS_MASK, pointerOf } from '../../memory/pointers.ts';
import { StepKind } from '../../memory/steps.ts';
import { type Hash, hashText } from '../../support/hash.ts';
import { type LocalState, RETURNED } from '../automaton.ts';
import { valueAfter } from '../effects.ts';
import { generatorsOf, type Model } from '../models.ts';
import { Addresses, NAMINGS } from './addresses.ts';
import { CONSTANT, type Naming, numberFor, type Template, type Term, templateOf, termOf } from './terms.ts';

export const MAX_REGISTERS = 64;

/** The code does something with an address that renaming would change. The message says what, and where. */
export class NotOpaqueError extends Error {}

/** A local state whose blocks are numbered in the order in which its text names them. */
export interface Pattern extends Hash {
  readonly id: number;
  readonly registers: number;
  /** The state itself under each of the namings. */
  readonly samples: readonly LocalState[];
  readonly namings: readonly Naming[];
  readonly address: Term;
  readonly operand: Term;
  readonly replacement: Term;
  readonly text: Template | undefined;
  readonly edges: Map<string, PatternEdge>;
  readonly firstReached: PatternEdge | undefined;
}

export interface PatternEdge {
  readonly from: Pattern;
  /** A register one past the last stands for a block that the thread did not hold. */
  readonly answer: Term;
  to: Pattern;
  /** For each register of `to`, the one that it comes from. */
  sources: readonly number[];
}

/** The states after which the code read an address. The automaton will not run that code again to show it. */
const beforeArithmetic = new WeakSet<LocalState>();

export class Patterns {
  /** Pattern 0 is a thread with nothing to do. */
  readonly all: Pattern[] = [];
  readonly addresses: Addresses;
  private readonly model: Model;
  private readonly entries = new Map<LocalState, Pattern>();
  private readonly merged = new Map<string, Pattern>();

  constructor(model: Model) {
    this.model = model;
    this.addresses = new Addresses(model.heap);
    const lookalike = model.heap.statics.regions.find(({ initial }) => this.addresses.isPointer(initial));
    if (lookalike) throw new NotOpaqueError(`${lookalike.name} starts as an integer that looks like a pointer`);
    this.entry(model.automaton.states[0]);
  }

  entry(state: LocalState): Pattern {
    let pattern = this.entries.get(state);
    if (!pattern) {
      pattern = this.add(Array(NAMINGS).fill(state), Array(NAMINGS).fill([]), state, undefined, undefined);
      this.entries.set(state, pattern);
    }
    return pattern;
  }

  edge(from: Pattern, answer: Term): PatternEdge {
    const key = `${answer.register} ${answer.offset}`;
    let edge = from.edges.get(key);
    if (!edge) {
      edge = this.learn(from, answer);
      from.edges.set(key, edge);
    }
    return edge;
  }

  refuse({ sites }: LocalState, problem: string): never {
    const site = this.model.program.runtime.sites[sites[0]];
    throw new NotOpaqueError(site ? `${formatPlace(site)}: ${problem}` : problem);
  }

  refuseDependence(before: LocalState): never {
    this.refuse(before, 'the code after this step orders, hashes or packs an address');
  }

  private learn(from: Pattern, answer: Term): PatternEdge {
    const [before] = from.samples;
    if (answer.register === MAX_REGISTERS) this.refuse(before, `the call holds over ${MAX_REGISTERS} blocks at once`);
    const namings = answer.register === from.registers ? this.addresses.extended(from.namings) : from.namings;
    const answers = namings.map((naming) => numberFor(answer, naming));
    if (before.kind >= StepKind.fetchAdd && before.kind <= StepKind.fetchXor)
      this.checkUpdate(from, answer, answers[0]);
    const samples = this.nextSamples(from, answers);
    const [first] = samples;
    const isAlike = ({ kind, sites, key }: LocalState): boolean =>
      kind === first.kind && sites[0] === first.sites[0] && (key === undefined) === (first.key === undefined);
    if (!samples.every(isAlike)) this.refuseDependence(before);

    // A state with no text is known only by how it was reached, and may still hold any block that it has seen.
    let sources = [...namings[0].keys()];
    let identity = `${from.high} ${from.low} ${answer.register} ${answer.offset}`;
    let text: Template | undefined;
    if (first.key !== undefined) {
      const keys = samples.map(({ key }) => key as string);
      const { parts, terms } = templateOf(keys, namings) ?? this.refuseDependence(before);
      if (first.kind === RETURNED && terms.length > 0) this.refuse(before, 'the call returns an address');
      sources = [...new Set(terms.map(({ register }) => register))];
      text = { parts, terms: terms.map(({ register, offset }) => ({ register: sources.indexOf(register), offset })) };
      identity = JSON.stringify([first.origin?.hash, text]);
    }
    const edge: PatternEdge = { from, answer, sources, to: from };
    const kept = namings.map((naming) => sources.map((register) => naming[register]));
    edge.to = this.merged.get(identity) ?? this.add(samples, kept, hashText(identity), text, edge);
    this.merged.set(identity, edge.to);
    if (beforeArithmetic.has(before)) this.refuseDependence(before);
    return edge;
  }

  private nextSamples({ samples }: Pattern, answers: readonly number[]): LocalState[] {
    const { program, automaton } = generatorsOf(this.model);
    const { arithmetic } = program.runtime;
    let digest: number | undefined;
    const compared: number[][] = [];
    const states = samples.map((sample, index) => {
      // It stays undefined if the automaton knows the way already.
      arithmetic.digest = undefined;
      const next = automaton.next(sample, answers[index]);
      digest ??= arithmetic.digest;
      if (digest !== (arithmetic.digest ?? digest)) beforeArithmetic.add(samples[0]);
      if (arithmetic.digest !== undefined) compared.push(arithmetic.compared);
      return next;
    });
    // A number that is the same under two namings is a constant.
    const isLookalike = (value: number): boolean =>
      this.addresses.isPointer(value) && compared.every((values) => values.includes(value));
    if (compared.length > 1 && compared[0].some(isLookalike)) beforeArithmetic.add(samples[0]);
    return states;
  }

  private add(
    samples: LocalState[],
    namings: Naming[],
    { high, low }: Hash,
    text: Template | undefined,
    firstReached: PatternEdge | undefined,
  ): Pattern {
    const [first] = samples;
    const [address, operand, replacement] = (['address', 'operand', 'replacement'] as const).map((field) => {
      const values = samples.map((sample) => sample[field]);
      const term = termOf(values, namings) ?? this.refuse(first, 'this step hashes or packs an address');
      if (term.register === CONSTANT) this.checkInteger(first, term.offset);
      else if (field !== 'address' && (first.kind > StepKind.wait || pointerOf(term.offset) !== 0))
        this.refuse(
          first,
          'this step takes a value that is worked out from an address, and is not a pointer to its block',
        );
      return term;
    });
    const registers = namings[0].length;
    const id = this.all.length;
    const edges = new Map();
    this.all.push({
      id,
      high,
      low,
      registers,
      samples,
      namings,
      address,
      operand,
      replacement,
      text,
      edges,
      firstReached,
    });
    return this.all[id];
  }

  /** Memory must hold only pointers to the starts of blocks, and integers that cannot be taken for them. */
  private checkUpdate({ samples: [step], operand }: Pattern, answer: Term, old: number): void {
    const result = valueAfter(step, old);
    const [hadPointer, addsPointer] = [answer, operand].map(({ register }) => register !== CONSTANT);
    if (!hadPointer && !addsPointer) {
      this.checkInteger(step, result);
      return;
    }
    const [pointer, other] = hadPointer ? [old, step.operand] : [step.operand, old];
    const keepsAddress =
      step.kind === StepKind.fetchAnd
        ? pointerOf(other) === 0 || pointerOf(other) === ADDRESS_MASK
        : step.kind >= StepKind.fetchOr
          ? pointerOf(other) === 0
          : pointerOf(result) === pointerOf(pointer) && (hadPointer || step.kind === StepKind.fetchAdd);
    if (!keepsAddress || (hadPointer && addsPointer)) this.refuse(step, 'this step does arithmetic on an address');
  }

  private checkInteger(step: LocalState, value: number): void {
    if (this.addresses.isPointer(value)) this.refuse(step, `the integer ${value} cannot be told from a pointer`);
  }
}
