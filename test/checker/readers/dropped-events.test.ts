import { runInNewContext } from 'node:vm';
import { afterEach, expect, test, vi } from 'vitest';
import { check, parseHistory, Recorder } from '../../../src/checker/index.ts';

afterEach(() => vi.restoreAllMocks());

const logged = (event) => `INFO [2024-01-01 10:00:04,000] worker 1 - jepsen.util ${event.replaceAll(' ', '\t')}`;
const edn = (...events) =>
  events.map((event) => event.replace(/^(\S+) (\S+) /, '{:process 0 :type :$1 :f :$2 :value ').concat('}')).join('\n');

function warningsOf(text) {
  const warnings = [];
  parseHistory('cas-register', text, { onWarning: (warning) => warnings.push(warning) });
  return warnings;
}

test.each([
  `"retrying"${logged('1 :ok :read 7')}`,
  '.'.repeat(1400) + logged('1 :ok :read 7'),
  logged(':nemesis :info :start nil') + logged('1 :ok :read 7'),
  logged('1 :info :read nil timeout') + logged('2 :invoke :read nil'),
  logged('"c1" :invoke :read nil'),
  logged('c1 :invoke :read nil'),
])('an event that cannot be taken is refused, case %#', (line) => {
  expect(() => warningsOf(`${logged('1 :invoke :read nil')}\n${line}\n`)).toThrow(/line 2: an event follows/);
});

test('events on later lines of a JSON record are announced', () => {
  const record = (message) => `${JSON.stringify({ level: 'INFO', message })}\n`;
  const text = record('0\t:invoke\t:read\tnil') + record('0\t:ok\t:read\tnil\n1\t:invoke\t:read\tnil');
  expect(warningsOf(text)).toEqual([expect.stringMatching(/^passed over 1 event/)]);
});

test('keys that are ignored are announced', () => {
  const text = edn('invoke write 1 :key :a', 'ok write 1', 'invoke read nil :key :b', 'ok read 1', 'invoke read nil');
  expect(warningsOf(text)).toEqual([expect.stringMatching(/line 5 has no key/)]);
});

test.each([[{ x: [] }], [[['x', []]]]])('an empty list in the first state %j is an empty list', (initial) => {
  const reading = (seen) => edn('invoke txn [[:r :x nil] [:append :x 1]]', `ok txn [[:r :x ${seen}] [:append :x 1]]`);
  const verdictOf = (seen) => check('multi-register', parseHistory('multi-register', reading(seen)), { initial });
  expect(['[]', 'nil', '[1]'].map((seen) => verdictOf(seen).verdict)).toEqual(['pass', 'pass', 'violation']);
});

test.each(['[[:w :x 1]]', '[]', '[[:w :x 1] [:r :y nil]]'])(
  'a transaction that completes as %s has lost a write',
  (ok) => {
    const text = edn('invoke txn [[:w :x 1] [:w :y 2]]', `ok txn ${ok}`);
    expect(() => parseHistory('multi-register', text)).toThrow(/line 1: the transaction's :ok leaves out its write to/);
  },
);

test('a first state past 2^53, and stamps from another realm', () => {
  const [call, end] = runInNewContext('[new Date(1), new Date(2)]');
  const history = [{ thread: 0, op: 'read', result: 2 ** 60, call, return: end }];
  expect(check('register', history, { initial: 2 ** 60 }).verdict).toBe('pass');
});

test('a list of events keeps its objects, and its results under their name', () => {
  const events = (answer) => [
    { type: 'call', thread: 0, op: 'write', args: [1], object: 'a' },
    { type: 'return', thread: 0 },
    { type: 'call', thread: 0, op: 'read', object: 'b' },
    { type: 'return', thread: 0, ...answer },
  ];
  expect(check('cas-register', events({ result: 1 })).verdict).toBe('violation');
  expect(() => check('cas-register', events({ value: 1 }))).toThrow('event 3: the call has "value" and no "result"');
});

test.each([
  [Buffer.alloc(0), '', 2],
  [{ at: new Date(0) }, { at: 'Date(1970-01-01T00:00:00.000Z)' }, 2],
  [[Number.NaN], ['NaN'], 2],
  [Buffer.alloc(0), new Uint8Array(0), 0],
])('%o read as %o gives %i warnings, given or recorded', async (written, read, count) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  check('cas-register', [
    { thread: 0, op: 'write', args: [written], call: 0, return: 1 },
    { thread: 0, op: 'read', result: read, call: 2, return: 3 },
  ]);
  const recorder = new Recorder();
  await recorder.record('write', [written], () => {});
  await recorder.record('read', [], () => read);
  check('cas-register', recorder.history());
  expect(warn.mock.calls).toEqual(Array(count).fill([expect.stringContaining('taken as one value')]));
});
