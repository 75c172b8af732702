// A specification may have no bound on its states though the container has one: a weak `iterate` may give a key once for
// each time that it came back. Its `forget` trades some of that leniency for a bound. Whatever passes then passes the
// specification itself, and a violation counts only once the specification itself has confirmed it.

import type { Value } from '../support/values.ts';
import { type Answer, Monitor } from './monitor.ts';
import { outcomesOf, type Specification } from './specification.ts';

/** The specification, with `forget` applied after every step. */
export function forgetful(spec: Specification): Specification {
  if (!spec.forget) return spec;
  const step: Specification['step'] = (state, call) =>
    outcomesOf(spec, state, call).map((outcome) => ({ ...outcome, state: spec.forget?.(outcome.state) }));
  return Object.create(spec, { step: { value: step } });
}

/** It numbers answers as `exact` does, so that the two can judge the same automaton. */
export class ForgetfulMonitor extends Monitor {
  private readonly exact: Monitor;

  constructor(spec: Specification, exact: Monitor) {
    super(forgetful(spec));
    this.exact = exact;
  }

  override answer(value: Value): Answer {
    return this.exact.answer(value);
  }

  /** A call may be waiting only for something that has been forgotten, so no wait is excused. */
  override mayBlock(): boolean {
    return false;
  }
}
