import { expect, test } from 'vitest';
import { Prover } from '../../src/scheduler/proof/prover.ts';
import { search } from '../../src/scheduler/search.ts';
import { parseScenario } from '../../src/spec/calls.ts';
import { Budget } from '../../src/support/budget.ts';
import { loadPrograms } from '../helpers/random-programs.ts';

const scenario = parseScenario({ threads: ['a()', 'a()'] });

/** Each holds for the first two blocks of a real heap, and for hardly any made-up addresses. */
const RARE = [
  'Math.abs(q - p) < 16',
  'p + 8 === q',
  '(h = p, h += 3, h += 3, h + 2) === q',
  '(p & 0xfff) === 4',
  '(p + 65536) % 4096 === 4',
  '(p ^ q) < 32',
  '(p << 20) >> 20 === 4',
  '(p / 4096 + 0.9995) % 1 < 0.001',
  '(h = p, h %= 4096) === 4',
  'BigInt(p) % 4096n === 4n',
  'q - 8 === p',
  'Math.imul(p, 2 ** 20) === 2 ** 22',
  '(({ imul }) => imul(p, 2 ** 20))(Math) === 2 ** 22',
  'Math.imul.call(null, p, 2 ** 20) === 2 ** 22',
  'Math.imul.bind(null, p)(2 ** 20) === 2 ** 22',
  'Reflect.apply(Math.imul, null, [p, 2 ** 20]) === 2 ** 22',
  '[p, 2 ** 20].reduce(Math.imul) === 2 ** 22',
  'Math?.imul(p, 2 ** 20) === 2 ** 22',
  '({ Math })?.Math.imul(p, 2 ** 20) === 2 ** 22',
  '[Math][0].imul(p, 2 ** 20 + (yield load(x))) === 2 ** 22',
  'Math.imul({ valueOf: () => p }, 2 ** 20) === 2 ** 22',
  '(h = p, h++, h++, h++, ++h, h++, h++, h++, h++, h) === q',
  '(h = { q }, h.q--, h.q--, h.q--, --h.q, h.q--, h.q--, h.q--, h.q--, h.q) === p',
  '(h = { p }, h.p %= 4096) === 4',
  '(h = [p], h[0] %= 4096 + (yield load(x))) === 4',
  'new (class { #p = p; low() { return (this.#p %= 4096); } })().low() === 4',
  '-~-~-~-~-~-~-~-~p === q',
  '[p] % 4096 === 4',
  "('' + p).endsWith('5540')",
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is source text
  "`${p}`.endsWith('5540')",
  "p.toString(16).endsWith('004')",
  "[p].join().endsWith('5540')",
  "JSON.stringify({ p }).endsWith('5540}')",
  "new Error(p).message.endsWith('5540')",
  "Object.keys({ [p]: 1 })[0].endsWith('5540')",
  "(h = {}, h[p] = 1, Object.keys(h)[0].endsWith('5540'))",
  'p in { 65540: 1 }',
  '(h = new Int16Array(1), h[0] = p, h[0]) === 4',
  'new Int16Array([p])[0] === 4',
  'Int16Array.from([0], () => p)[0] === 4',
  '(h = new DataView(new ArrayBuffer(2)), h.setInt16(0, p), h.getInt16(0)) === 4',
  '[65539, 65541, p].sort()[1] === p',
  'stampOf(stamped(0, p)) === 4 && stampOf(stamped(0, q)) === 12',
  'p === 65540',
  "p == '65540'",
  '[65540].includes(p)',
  'new Set([65540]).has(p)',
  '(() => { switch (p) { case 65540: return true; } })()',
];

const OPAQUE = [
  '(p & 3) !== 0 || ((p | 1) & ~3) !== p || ((p ^ 2) & 0xfffffc) !== p || p % 2 !== 0',
  '(p | (200 << 24)) >>> 24 !== 200 || p >>> 0 !== p',
  'p <= 0 || p + 1 - p !== 1 || p + 1 < p || (p | 1) - 1 !== p',
  '(h = p, h |= 1, h &= ~1, h) !== p || (2654435761 * 7) % 1000003 < 0',
  '((1, 7) /* - */ - (yield load(x))) % (2 ** 3) !== 7',
  '(h = { p }, h.p |= 1, h.p++, h.p &= ~3, h.p) !== p || p === -1 || p == 0x7fffffff || Math.max(1, 2) !== 2',
  '![p, q].filter(Boolean).map(pointerOf).toSpliced(0, 1).includes(q) || !new Set([p]).has(p) || new Map().set(p, q).get(p) !== q',
  '[{ p, key: 2 }, { p: q, key: 1 }].sort((a, b) => a.key - b.key)[0].p !== q || ((n) => n).call(null, p) !== p',
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is source text
  'assert(p !== q, `${p} is ` + q) || { same: (n) => n }?.same(p) !== p || new (class { constructor(n) { this.n = n; } })(p).n !== p',
];

const programs = loadPrograms(
  [...RARE, ...OPAQUE].map((condition) => ({
    code: `(lab) => { const x = lab.word('x'); return { operations: { *a() {
      let h = 0; const p = yield alloc(Node); const q = yield alloc(Node);
      assert(!(${condition})); yield free(p); yield free(q); } } }; }`,
  })),
);

test.each(RARE)('addresses are not renamed for code that tests %s', async (condition) => {
  const models = (await programs)[RARE.indexOf(condition)].models();
  const found = await search(models, scenario, { kernelAfter: 0, jobs: 1 });
  expect(found.handOver.message).toMatch(/orders, hashes or packs/);
  expect(found.witness.kind).toBe('invariant');

  // The same models, in which the code has already run under the made-up addresses.
  const workload = { threads: 2, calls: scenario.threads[0], setup: [], after: [] };
  const proof = await new Prover(models, 2).prove(workload, { budget: new Budget(), allowance: 10, waitFree: [] });
  expect(proof.verdict).toBe('violation');
});

test.each(OPAQUE)('they are for %s', async (condition) => {
  const models = (await programs)[RARE.length + OPAQUE.indexOf(condition)].models();
  const found = await search(models, scenario, { kernelAfter: 0, jobs: 1 });
  expect(found).toMatchObject({ verdict: 'pass', stats: { usedKernel: true } });
});
