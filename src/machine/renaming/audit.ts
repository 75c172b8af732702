// Three namings catch every use of order and every packing. A hash may differ only now and then, so before a pass is
// given, each stretch of code between two steps is run again under many more.

import type { Pause } from '../../loader/generators/program.ts';
import { type Origin, RETURNED, THROWN } from '../automaton.ts';
import { generatorsOf, type Model } from '../models.ts';
import type { Pattern, PatternEdge, Patterns } from './patterns.ts';
import { type Naming, numberFor, textFor } from './terms.ts';

const ROUNDS = 32;

export class Audit {
  private readonly model: Model;
  private readonly patterns: Patterns;
  private readonly done = new Set<string>();

  constructor(model: Model, patterns: Patterns) {
    this.model = model;
    this.patterns = patterns;
  }

  /** Checks what has been learned since the last time, and yields now and then. Throws a `NotOpaqueError`. */
  *run(): Generator<void> {
    // The latest patterns have the longest paths, which cover most of the others.
    for (const pattern of this.patterns.all.toReversed()) {
      for (const last of pattern.edges.values()) {
        if (this.done.has(stretchOf(last)) || !seesAddress(last)) continue;
        const path: PatternEdge[] = [];
        for (let edge: PatternEdge | undefined = last; edge; edge = edge.from.firstReached) path.push(edge);
        path.reverse();
        const isNew = path.map((edge) => !this.done.has(stretchOf(edge)));
        for (let round = 0; round < ROUNDS; round++) {
          this.follow(path, isNew);
          yield;
        }
        for (const edge of path) if (seesAddress(edge)) this.done.add(stretchOf(edge));
      }
    }
  }

  /** A stretch that has had its rounds only has to lead to the right step. */
  private follow(path: readonly PatternEdge[], isNew: readonly boolean[]): void {
    const { patterns } = this;
    const { thread, routine } = path[0].from.samples[0].origin as Origin;
    const resume = generatorsOf(this.model).program.start(thread, routine);
    resume(0);
    let naming: number[] = [];
    for (const [index, { from, answer, to, sources }] of path.entries()) {
      const known = answer.register === from.registers ? [...naming, patterns.addresses.anywhere(naming)] : naming;
      const pause = resume(numberFor(answer, known));
      naming = sources.map((register) => known[register]);
      if (!hasStepOf(to, pause, naming) || (isNew[index] && !this.hasTextOf(to, pause, naming)))
        patterns.refuseDependence(from.samples[0]);
    }
  }

  private hasTextOf({ text }: Pattern, pause: Pause, naming: Naming): boolean {
    if (!text || pause.type === 'throw') return true;
    return generatorsOf(this.model).automaton.keyOf(pause) === textFor(text, naming);
  }
}

function hasStepOf(
  { samples: [sample], address, operand, replacement }: Pattern,
  pause: Pause,
  naming: Naming,
): boolean {
  if (pause.type !== 'step') return sample.kind === (pause.type === 'return' ? RETURNED : THROWN);
  const { step, frames } = pause;
  return (
    step.kind === sample.kind &&
    frames[0].site === sample.sites[0] &&
    step.address === numberFor(address, naming) &&
    step.operand === numberFor(operand, naming) &&
    step.replacement === numberFor(replacement, naming)
  );
}

function seesAddress({ from, answer }: PatternEdge): boolean {
  return from.registers > 0 || answer.register >= 0;
}

function stretchOf({ from, to }: PatternEdge): string {
  return `${from.samples[0].sites[0]} ${to.samples[0].sites[0]}`;
}
