import { expect, test } from 'vitest';
import { litmus, litmusModels, randomLitmus, underLab, WORDS } from '../../helpers/litmus.ts';
import { underAxioms } from '../../helpers/rc11-axioms.ts';

const models = await litmusModels();

/** `results` are those of each thread, and `last` the first few words' last values. */
function allows(outcomes, results, last = []) {
  if (outcomes === 'data-race') return 'race';
  const fits = ([threads, words]) =>
    String(threads.flat()) === String(results) && last.every((value, at) => words[at] === value);
  return outcomes.some((outcome) => fits(JSON.parse(outcome)));
}

const SHAPES = {
  'store buffering': ['Wx1 Ry | Wy1 Rx', [0, 0]],
  'message passing': ['Wx1 Wy1 | Ry Rx', [1, 0]],
  'message passing of plain data': ['Wx1.na Wy1 | Ry ?1 Rx.na', [1, 0]],
  'load buffering': ['Rx Wy1 | Ry Wx1', [1, 1]],
  'reads that go backwards': ['Wx1 Wx2 | Rx Rx', [2, 1]],
  '2+2W': ['Wx1 Wy2 | Wy1 Wx2', [], [1, 1]],
  IRIW: ['Wx1 | Wy1 | Rx Ry | Ry Rx', [1, 0, 1, 0]],
  RWC: ['Wx1 | Rx Ry | Wy1 Rx', [1, 0, 0]],
  WRC: ['Wx1 | Rx Wy1 | Ry Rx', [1, 1, 0]],
  ISA2: ['Wx1 Wy1 | Ry Wz1 | Rz Rx', [1, 1, 0]],
  R: ['Wx1 Wy1 | Wy2 Rx', [0], [1, 2]],
  S: ['Wx2 Wy1 | Ry Wx1', [1], [2]],
};

const ordered = (text, read, write) =>
  text.replace(/([RW])[w-z]\d?(?![\d.])/g, (access, op) => `${access}.${op === 'R' ? read : write}`);
const fenced = (text) => ordered(text, 'rlx', 'rlx').replace(/(\.\w+) (?=[RW?])/g, '$1 F.sc ');

test.each([
  ['store buffering', true, true],
  ['message passing', true, false],
  ['message passing of plain data', 'race', false],
  ['load buffering', false, false],
  ['reads that go backwards', false, false],
  ['2+2W', true, true],
  ['IRIW', true, true],
  ['RWC', true, true],
  ['WRC', true, false],
  ['ISA2', true, false],
  ['R', true, true],
  ['S', true, false],
])('%s: %s when relaxed, %s with release and acquire, and never with seq_cst', async (name, relaxed, paired) => {
  const [text, results, last] = SHAPES[name];
  const found = [];
  for (const each of [
    ordered(text, 'rlx', 'rlx'),
    ordered(text, 'acq', 'rel'),
    ordered(text, 'sc', 'sc'),
    fenced(text),
  ]) {
    const outcomes = await underLab(models, litmus(each));
    expect(outcomes, each).toEqual(underAxioms(litmus(each), WORDS));
    found.push(allows(outcomes, results, last));
  }
  expect(found).toEqual([relaxed, paired, false, false]);
});

test.each([
  ['a seq_cst store is no fence before an acquire load', 'Wx1.sc Ry.acq | Wy1.sc Rx.acq', [0, 0], true],
  ['nor is a seq_cst exchange', 'Wx1.rlx Xz1.sc Ry.rlx | Wy1.rlx Xw1.sc Rx.rlx', [0, 0, 0, 0], true],
  ['a fence orders against seq_cst accesses', 'Wx1.rlx F.sc Ry.rlx | Wy1.sc Rx.sc', [0, 0], false],
  ['IRIW with first loads that only acquire', 'Wx1.sc | Wy1.sc | Rx.acq Ry.sc | Ry.acq Rx.sc', [1, 0, 1, 0], true],
  ['Z6.U', 'Wx1.sc Wy1.rel | Ay1.sc Ry.rlx | Wy3.sc Rx.sc', [1, 3, 0], true],
  ['WWmerge', 'Rx.acq Ry.sc | Wx1.sc Wx2.sc | Wy1.sc Rx.sc', [2, 0, 0], true],
  ['RWC with a fence and seq_cst accesses', 'Wx1.rlx | Rx.rlx F.sc Ry.rlx | Wy1.sc Rx.sc', [1, 0, 0], true],
  ['W+RWC', 'Wx1.rlx Wz1.rel | Rz.acq F.sc Ry.rlx | Wy1.rlx F.sc Rx.rlx', [1, 0, 0], false],
  [
    'fences are not ordered by when they ran',
    'Wz1.rlx F.sc Wx1.rlx | Rx.rlx Wy1.rlx | Ry.rlx F.sc Rz.rlx',
    [1, 1, 0],
    true,
  ],
  [
    'nor by a plain write that came between them',
    'Wz1.rlx F.sc Ww1.na Wx1.rel | Rx.rlx Wy1.rlx | Ry.rlx F.sc Rz.rlx | Rx.acq ?1 Rw.na',
    [1, 1, 0, 0],
    true,
  ],
  [
    'seq_cst accesses are ordered through other words',
    'Wx1.sc Wy1.rel | Ry.acq Rz.sc | Wz1.sc Rx.sc',
    [1, 0, 0],
    false,
  ],
  ['two seq_cst fences are no happens-before', 'Wx1.na F.sc Ry.rlx | F.sc Rx.na', [], 'race'],
  ['an update goes on with a release sequence', 'Wx1.rlx Wy1.rel | Ay1.rlx | Ry.acq Rx.rlx', [1, 2, 0], false],
  ['so does a later store of the same thread', 'Wx1.rlx Wy1.rel Wy2.rlx | Ry.acq Rx.rlx', [2, 0], false],
  ['a store of another thread ends it', 'Wx1.rlx Wy1.rel | Ry.rlx Wy2.rlx | Ry.acq Rx.rlx', [1, 2, 0], true],
  ['a release fence pairs with an acquire fence', 'Wx1.rlx F.rel Wy1.rlx | Ry.rlx F.acq Rx.rlx', [1, 0], false],
  ['two updates never read one write', 'Ax1.rlx | Ax1.rlx', [0, 0], false],
])('%s', async (_, text, results, expected) => {
  const outcomes = await underLab(models, litmus(text));
  expect(outcomes).toEqual(underAxioms(litmus(text), WORDS));
  expect(allows(outcomes, results)).toBe(expected);
});

test.each([
  ['light against heavy', 'Wx1.rlx L Ry.rlx | Wy1.rlx H Rx.rlx', [0, 0], false],
  ['seq_cst against heavy', 'Wx1.rlx F.sc Ry.rlx | Wy1.rlx H Rx.rlx', [0, 0], false],
  ['heavy against heavy', 'Wx1.rlx H Ry.rlx | Wy1.rlx H Rx.rlx', [0, 0], false],
  ['light against light', 'Wx1.rlx L Ry.rlx | Wy1.rlx L Rx.rlx', [0, 0], true],
  ['light against seq_cst', 'Wx1.rlx L Ry.rlx | Wy1.rlx F.sc Rx.rlx', [0, 0], true],
  ['nothing against heavy', 'Wx1.rlx Ry.rlx | Wy1.rlx H Rx.rlx', [0, 0], true],
  ['light releases to heavy', 'Wx1.na L Wy1.rlx | Ry.rlx H ?1 Rx.na', [1, 0], false],
  ['heavy releases to light', 'Wx1.na H Wy1.rlx | Ry.rlx L ?1 Rx.na', [1, 0], false],
  ['heavy reaches threads one at a time', 'Wx1.rlx H Ry.rlx | Wy1.rlx L Wz1.rlx | Rz.rlx L Rx.rlx', [0, 1, 0], true],
])('asymmetric fences: %s', async (_, text, results, expected) => {
  const outcomes = await underLab(models, litmus(text));
  expect(outcomes).toEqual(await underLab(models, litmus(text), { reduction: false }));
  expect(allows(outcomes, results)).toBe(expected);
});

test('random programs agree with the axioms', async () => {
  for (let seed = 0; seed < 30; seed++) {
    const threads = randomLitmus(seed);
    expect(await underLab(models, threads), `seed ${seed}`).toEqual(underAxioms(threads, WORDS));
  }
});
