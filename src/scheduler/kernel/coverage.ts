// What the kernel covers. Each test lists what it accepts, so that anything new goes to the interpreter.

import type { Subject } from '../../loader/subject.ts';
import { Automaton, type LocalState, RETURNED, THROWN } from '../../machine/automaton.ts';
import { Machine } from '../../machine/machine.ts';
import { StepKind } from '../../memory/steps.ts';
import type { SearchContext } from '../search-settings.ts';
import { HEAP_BASE } from './protocol.ts';

const MAX_THREADS = 16;
const MAX_TASKS = 1000;

/** Settings that the kernel keeps to, or that mean nothing to an exhaustive search with no timed waits. */
const SETTINGS = new Set([
  'strategy',
  'seed',
  'runs',
  'waitTimeouts',
  'maxStates',
  'jobs',
  'helpAfter',
  'kernelAfter',
  'reduction',
  'allowBlocked',
  'budget',
  'onProgress',
]);
const SUBJECT = new Set(['compiled', 'declarations', 'options', 'example', 'memory']);
const MODEL = new Set(['program', 'monitor', 'automaton', 'heap', 'orders', 'spareHeaps']);

const KINDS = new Set<number>([
  StepKind.load,
  StepKind.read,
  StepKind.store,
  StepKind.write,
  StepKind.cas,
  StepKind.exchange,
  StepKind.fetchAdd,
  StepKind.fetchSub,
  StepKind.fetchAnd,
  StepKind.fetchOr,
  StepKind.fetchXor,
  StepKind.wait,
  StepKind.notify,
  StepKind.free,
  StepKind.alloc,
  StepKind.choose,
  StepKind.fence,
  RETURNED,
  THROWN,
]);

export function coversSearch({ machine, settings, subject }: SearchContext): boolean {
  return setsOnly(settings, SETTINGS) && coversMachine(machine, subject);
}

export function coversMachine(machine: Machine, subject: Subject): boolean {
  const { model, heap, plan } = machine;
  return (
    setsOnly(subject, SUBJECT) &&
    setsOnly(model, MODEL) &&
    machine.constructor === Machine &&
    machine.isReduced &&
    !model.orders.areWeak &&
    model.automaton.constructor === Automaton &&
    model.program.assembly.instances.length <= MAX_THREADS &&
    plan.tasks.length <= MAX_TASKS &&
    heap.base === HEAP_BASE &&
    heap.statics.clock === 0
  );
}

export function coversStep({ kind, timeLimit, action, idle }: LocalState): boolean {
  return KINDS.has(kind) && timeLimit === Infinity && action === undefined && idle === undefined;
}

export function setsOnly(object: object, known: ReadonlySet<string>): boolean {
  return Object.entries(object).every(([key, value]) => known.has(key) || value === undefined || value === false);
}
