import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { contractOf } from '../../src/container/contract.ts';
import { threadCalls, withClosingCalls } from '../../src/gate/scenarios/thread-calls.ts';
import { formatCall, formatCalls, formatScenario, parseCalls, parseScenario } from '../../src/spec/calls.ts';
import { cast, paired, placed } from '../../src/spec/rules/building.ts';
import { specification } from '../../src/spec/specification.ts';
import { permutations, product, range } from '../../src/support/combinations.ts';
import { Random } from '../../src/support/random.ts';

const spec = specification({
  name: 'toy',
  initial: 0,
  operations: { put: [], take: [], size: [], lock: ['key'], unlock: ['key'] },
  step: (state) => ({ state }),
});
const rulesOf = (rules) => contractOf({ spec, rules }, {}, spec.operations).rules;
const role = (calls, threads, keepsState) => ({ calls: calls.split(' '), threads, keepsState });
const SPSC = { roles: { producer: role('put', 1), consumer: role('take', 1) } };
const KEEPING = { roles: { producer: role('put', 1, true), consumer: role('take', 1, true) } };
const LOCKS = { pairs: { lock: 'unlock' } };

describe('a scenario that breaks a rule', () => {
  test.each([
    [
      SPSC,
      { threads: ['put', 'take', 'size; put'] },
      'at most 1 thread may take the role producer, and threads 0 and 2',
    ],
    [
      SPSC,
      { threads: ['put; take'] },
      'in thread 0, take() needs the role consumer, but the thread has the role producer',
    ],
    [KEEPING, { setup: 'put', threads: ['size', 'put'] }, 'Setup and closing calls run on thread 0'],
    [KEEPING, { threads: ['put', 'take'], after: 'take' }, 'in the closing calls, take() needs the role consumer'],
    [LOCKS, { threads: ['size', 'lock(1)'] }, 'in thread 1, lock(1) is never closed by unlock(1)'],
    [LOCKS, { threads: ['lock(1); unlock(2)'] }, 'unlock(2) closes nothing'],
    [LOCKS, { setup: 'lock(1)', threads: ['size'], after: 'unlock(1)' }, 'in thread 0, lock(1) is never closed'],
    [LOCKS, { threads: ['lock(1); lock(2); unlock(2); unlock(1)'] }, 'may have only 1 pair open (rules.nesting)'],
  ])('%#: is told which', (rules, scenario, message) => {
    expect(rulesOf(rules).problem(parseScenario(scenario))).toContain(message);
  });

  test.each([
    [SPSC, { setup: 'put; take', threads: ['take; size', 'put', 'size'], after: 'put; take' }],
    [KEEPING, { setup: 'put', threads: ['put', 'take'], after: 'size' }],
    [
      { ...LOCKS, nesting: 2 },
      { setup: 'lock(1)', threads: ['lock(2); unlock(1); unlock(2)', 'size'] },
    ],
  ])('%#: is not one of these', (rules, scenario) => {
    expect(rulesOf(rules).problem(parseScenario(scenario))).toBeUndefined();
  });
});

test.each([
  [{ role: {} }, /unknown setting in rules "role". Did you mean "roles"/],
  [{ roles: [] }, /rules.roles must be an object/],
  [{ roles: { a: ['put'] } }, /rules.roles.a must be an object/],
  [{ roles: { a: { calls: ['put'], thread: 1 } } }, /Did you mean "threads"/],
  [{ roles: { a: { calls: [] } } }, /one or more operations/],
  [{ roles: { a: role('putt') } }, /unknown operation "putt"/],
  [{ roles: { a: role('put', 0) } }, /whole number from 1, not 0/],
  [{ roles: { a: role('put', 1, 'yes') } }, /true or false/],
  [{ pairs: [['lock', 'unlock']] }, /such as \{ lock: 'unlock' \}/],
  [{ pairs: { lock: 'free' } }, /unknown operation "free"/],
  [{ pairs: { lock: 'lock' } }, /both open a pair and close one/],
  [{ pairs: { put: 'unlock' } }, /cannot take more of them/],
  [{ ...LOCKS, roles: { a: role('lock') } }, /both lock and unlock, or neither/],
  [{ throwInPairs: 'put' }, /must be a list of operations/],
  [{ throwInPairs: ['putt'] }, /unknown operation "putt"/],
  [{ ...LOCKS, throwInPairs: ['unlock'] }, /closes a pair/],
  [{ nesting: 1.5 }, /rules.nesting must be/],
  [null, /rules must be an object/],
])('the rules %j are refused', (rules, message) => {
  expect(() => rulesOf(rules)).toThrow(message);
});

test('setup and closing calls in a role that keeps state move to the thread that has it', () => {
  const scenario = parseScenario({ setup: 'put; take; put', threads: ['put', 'take'], after: 'size; take; size' });
  expect(formatScenario(placed(rulesOf(KEEPING), scenario))).toEqual({
    setup: 'put()',
    threads: ['put(); put(); size()', 'take(); take(); take()'],
    after: 'size()',
  });
  expect(placed(rulesOf(SPSC), scenario)).toEqual(scenario);
});

describe('random rules', () => {
  const anyRole = fc.record({
    calls: fc.subarray([['put'], ['take'], ['lock', 'unlock']], { minLength: 1 }).map((lists) => lists.flat()),
    threads: fc.constantFrom(1, 2, undefined),
  });
  const anyRules = fc.record({
    roles: fc.dictionary(fc.constantFrom('a', 'b', 'c'), anyRole),
    pairs: fc.constantFrom({}, LOCKS.pairs),
    nesting: fc.constantFrom(1, 2),
    throwInPairs: fc.constantFrom([], ['take']),
  });
  const CALLS = parseCalls('put; take; lock(1); unlock(1)');

  /** Tries every way to hand out the roles, and counts the locks. */
  function naivelyAllows({ roles, pairs, nesting, throwInPairs }, threads) {
    const all = Object.values(roles);
    const isFree = (op) => !all.some(({ calls }) => calls.includes(op));
    const canCast = product(threads.map(() => [undefined, ...all])).some(
      (taken) =>
        threads.every((calls, at) => calls.every(({ op }) => isFree(op) || taken[at]?.calls.includes(op))) &&
        all.every((each) => taken.filter((other) => other === each).length <= (each.threads ?? Infinity)),
    );
    const isPaired = (calls) => {
      let depth = 0;
      for (const { op } of calls) {
        depth += { lock: 1, unlock: -1 }[op] ?? 0;
        if (depth < 0 || depth > nesting || (depth > 0 && throwInPairs.includes(op))) return false;
      }
      return depth === 0;
    };
    return canCast && (!pairs.lock || threads.every(isPaired));
  }
  const text = (threads) => threads.map(formatCalls).join(' | ');

  test('are judged, call by call and whole, as by trying every cast', () => {
    const anyThreads = fc.array(fc.array(fc.constantFrom(...CALLS), { maxLength: 3 }), { minLength: 1, maxLength: 3 });
    const agrees = (declared, threads) => {
      const rules = rulesOf(declared);
      let usage = rules.start(threads.length);
      for (const [thread, calls] of threads.entries())
        for (const call of calls) usage = usage && rules.nextCalls(usage, thread, [call])[0]?.usage;
      const expected = naivelyAllows(declared, threads);
      expect(usage !== undefined && threads.every((_, thread) => rules.mayStop(usage, thread))).toBe(expected);
      expect(rules.problem({ setup: [], threads, after: [] }) === undefined).toBe(expected);
    };
    fc.assert(fc.property(anyRules, anyThreads, agrees), { seed: 1, numRuns: 500 });
  });

  test('enumerate just what filtering leaves, once each', () => {
    const agrees = (declared, lengths) => {
      const rules = rulesOf(declared);
      const calls = withClosingCalls(rules, CALLS);
      const numbered = threadCalls(rules, calls, lengths);
      const made = range(numbered.size).map((at) => numbered.at(at).map((own) => own.map((call) => calls[call])));
      const sequences = (length) =>
        range(length + 1, length)
          .flatMap((whole) => product(range(whole).map(() => CALLS)))
          .filter(
            (own) => own.filter(({ op }) => !rules.closes(op)).length === length && naivelyAllows(declared, [own]),
          );
      const filtered = permutations(lengths)
        .flatMap((shape) => product(shape.map(sequences)))
        .filter((threads) => naivelyAllows(declared, threads));
      expect(made.map(text).sort()).toEqual(filtered.map(text).sort());
    };
    fc.assert(fc.property(anyRules, fc.constantFrom([1, 2], [1, 1, 1]), agrees), { seed: 1, numRuns: 25 });
  });

  test('are kept by what is drawn', () => {
    const keeps = (declared, seed) => {
      const [rules, random] = [rulesOf(declared), new Random(seed)];
      const threads = cast(rules, ['put', 'take', 'lock', 'unlock'], 4, random).map((allowed) => {
        const own = CALLS.filter(({ op }) => allowed.includes(op));
        return paired(
          rules,
          range(own.length && 5).map(() => own[random.below(own.length)]),
          random,
        );
      });
      expect(naivelyAllows(declared, threads), text(threads)).toBe(true);
    };
    fc.assert(fc.property(anyRules, fc.nat(), keeps), { seed: 1 });
  });
});

test('a thread is offered only the calls that are left to it', () => {
  const rules = rulesOf({ ...SPSC, ...LOCKS });
  const calls = parseCalls('put; take; lock(1); unlock(1); unlock(2)');
  const offered = (usage, thread) => rules.nextCalls(usage, thread, calls).map(({ call }) => formatCall(call));
  const [{ usage: producing }] = rules.nextCalls(rules.start(2), 0, calls);
  const [{ usage }] = rules.nextCalls(producing, 0, parseCalls('lock(1)'));
  expect([offered(usage, 0), offered(usage, 1)]).toEqual([
    ['put()', 'unlock(1)'],
    ['take()', 'lock(1)'],
  ]);
});
