import { expect, test } from 'vitest';
import { exploreOrdinary, ORDINARY, resultsOf, testSource } from '../../helpers/ordinary.ts';

async function kindOf(...args) {
  const { violation, verdict } = await exploreOrdinary(testSource(...args));
  return violation?.kind ?? verdict;
}
const as = (type) => `new ${type}(m.buffer)`;

test.each([
  [`${as('Uint8Array')}[0] = 1`, `${as('Uint8Array')}[1] = 1`, 'pass'],
  [`${as('Uint8Array')}[3] = 1`, 'Atomics.load(m, 0)', 'data-race'],
  [`${as('DataView')}.setFloat64(3, 1)`, 'm[2]', 'data-race'],
  [`${as('DataView')}.setFloat64(3, 1)`, `${as('Uint8Array')}[11]`, 'pass'],
  [`Atomics.store(${as('BigInt64Array')}, 0, 1n)`, 'm[1]', 'data-race'],
  ['m[2] = 1', 'Object.keys(m)', 'pass'],
  ['m[2] = 1', 'Object.values(m)', 'data-race'],
  ['m[2] = 1', 'Object.getOwnPropertyDescriptor(m, 2).value', 'data-race'],
  ['m[2] = 1', 'Object.getOwnPropertyDescriptors(m)[2].value', 'data-race'],
  ['m[0] = 0', 'm[0]', 'data-race'],
  ['m[0]', 'Atomics.compareExchange(m, 0, 5, 6)', 'pass'],
  ['m.fill(1, 0, 2)', 'm.slice(2)', 'pass'],
  ['m.fill(1, 0, 3)', 'new Int32Array(8).set(m.subarray(2))', 'data-race'],
  ['m[2] = 1', 'new TextDecoder().decode(m)', 'data-race'],
  ['m[2] = 1', 'Buffer.from(m.buffer).indexOf(0)', 'pass'],
  ['m[2] = 1', 'Buffer.from(m.buffer).indexOf(7)', 'data-race'],
])('%s against %s: %s', async (first, second, kind) => {
  expect(await kindOf([`${first};`, `return ${second};`])).toBe(kind);
});

test('allowRaces explores a seqlock, finds a broken one, and says so', async () => {
  const writer = 'Atomics.add(m, 0, 1); m[1] = 1; m[2] = 1; Atomics.add(m, 0, 1);';
  const reader = (check) =>
    `for (;;) { const at = Atomics.load(m, 0); const [a, b] = [m[1], m[2]]; if (${check}) return assert(a === b); }`;
  const sound = [writer, reader('at % 2 === 0 && at === Atomics.load(m, 0)')];
  const settings = 'allowRaces: true,';
  expect(await kindOf(sound)).toBe('data-race');
  const result = await exploreOrdinary(testSource(sound, { settings }));
  expect(result).toMatchObject({ exhaustive: true, allowRaces: true });
  expect(result.checked).not.toContain('data races');
  expect(await kindOf([writer, reader('at % 2 === 0')], { settings })).toBe('invariant');
});

test('a plain access of eight bytes can tear', async () => {
  const big = as('BigUint64Array');
  const seen = await resultsOf([`return ${big}[0].toString(16);`, `${big}[0] = 0x100000001n;`], {
    settings: 'allowRaces: true,',
  });
  expect(seen).toEqual(['0', '1', '100000000', '100000001']);
});

test('the clock moves with time-outs', async () => {
  const timed = 'const start = Date.now(); return [Atomics.wait(m, 0, 0, 250), Date.now() - start];';
  expect(await resultsOf([timed, 'Atomics.store(m, 0, 1); Atomics.notify(m, 0);'])).toEqual([
    ['not-equal', 0],
    ['ok', 0],
    ['timed-out', 250],
  ]);
  expect(await kindOf(['while (Atomics.wait(m, 0, 0, 10) === "timed-out");'])).toBe('livelock');
});

test('a buffer that is made during a run is shared once it is posted', async () => {
  const source = (write) => `${ORDINARY} import { receiveMessageOnPort } from 'node:worker_threads';
    export default concurrentTest({
      create: () => new MessageChannel(),
      dataFor: (channel, thread) => (thread === 0 ? channel.port1 : channel.port2),
      threads: [
        (port) => { const m = new Int32Array(new SharedArrayBuffer(4)); m[0] = 1; port.postMessage(m); ${write}; },
        (port) => { for (;;) { const got = receiveMessageOnPort(port); if (got) return Atomics.load(got.message, 0); } },
      ],
      after: (_, results) => results[1] * 10,
    });`;
  const { outcomes } = await exploreOrdinary(source('Atomics.store(m, 0, 2)'), { outcomes: true });
  expect(outcomes.map(({ after }) => after[0]).sort()).toEqual([10, 20]);
  expect((await exploreOrdinary(source('m[0] = 2'))).violation.kind).toBe('data-race');
});

test('a timed loop that reads the clock ends at its deadline, and is a livelock with none', async () => {
  const until = (deadline) =>
    `const end = Date.now() + ${deadline}; while (Date.now() < end) Atomics.wait(m, 0, 0, 10);`;
  expect(await kindOf([until(100)])).toBe('pass');
  expect(await kindOf([until(Infinity)])).toBe('livelock');
  expect(await kindOf(['Date.now();', 'for (;;) Atomics.wait(m, 0, 0, 10);'])).toBe('livelock');
  expect((await exploreOrdinary(testSource([until(1e10)]))).reason).toMatch(/:2: .* limit of 24 days/);
});

test('time passes for a thread that spins on the clock', async () => {
  const spin = (attempt) =>
    `const end = Date.now() + 5000; while (${attempt}) if (Date.now() > end) return 'gave up'; return 'done';`;
  for (const attempt of ['!Atomics.load(m, 0)', 'Atomics.compareExchange(m, 0, 1, 2) !== 1'])
    expect(await resultsOf([spin(attempt), 'Atomics.store(m, 0, 1);'])).toEqual(['done', 'gave up']);
  const toTheEnd = 'const end = Date.now() + 50; while (Date.now() <= end) Atomics.wait(m, 0, 0, end - Date.now());';
  expect(await kindOf([toTheEnd])).toBe('pass');
  const working = 'const start = Date.now(); for (let i = 0; i < 20; i++) Atomics.store(m, 0, Date.now() - start);';
  expect(await resultsOf([`${working} return m[0];`])).toEqual([0]);
});

test.each(['this[3] = 1', 'super.fill(1, 3, 4)'])('a trace names the element of %s this[3]', async (write) => {
  const top = `class Words extends Int32Array { put() { ${write}; } }`;
  const { counterexample } = await exploreOrdinary(testSource(['new Words(m.buffer).put()', 'm[3]'], { top }));
  expect(counterexample.steps.map(({ text }) => text)).toContain('write this[3] ← 1');
});
