// Seeded random containers. Values stay within 0 to 3, so that different runs often meet in states that look alike.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as authoring from '../../src/container/authoring.ts';
import { bundle } from '../../src/loader/bundle.ts';
import { containerOf, evaluate } from '../../src/loader/evaluate.ts';
import { instrument } from '../../src/loader/generators/instrument.ts';
import { subjectOf } from '../../src/loader/subject.ts';
import { Models } from '../../src/machine/models.ts';
import { parseScenario } from '../../src/spec/calls.ts';
import { InputError } from '../../src/support/errors.ts';
import { Random } from '../../src/support/random.ts';

export function tools(seed) {
  const random = new Random(seed);
  const below = (bound) => random.below(bound);
  const pick = (items) => items[below(items.length)];
  const some = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
  return { below, pick, some, oneOf: (makers) => pick(makers)() };
}

/**
 * Several threads take every kind of step on shared, private and heap words, against a random specification that
 * depends on the order of calls. This tests the detectors, the monitor and the reduction.
 */
export function memoryProgram(seed, spins = false) {
  const { below, pick, some, oneOf } = tools(seed);
  const word = () => pick(['x', 'x', 'y', 'mine', 'fixed']);
  const changing = () => pick(['x', 'x', 'y', 'mine']);
  const small = () => pick(['r', '0', '1', '1', '2']);
  const groups = [
    [
      () => `r = (r + (yield load(${word()}))) & 3;`,
      () => `r = yield load(${pick(['first', 'x'])});`,
      () => `yield store(${changing()}, ${small()});`,
      () => `yield load(x); yield store(x, ${small()});`,
      () => `yield store(mine, 1); yield store(mine, ${small()});`,
      () => `r = yield cas(${changing()}, ${below(3)}, ${small()});`,
      () =>
        `r = (yield ${pick(['exchange', 'fetchAdd', 'fetchSub', 'fetchAnd', 'fetchOr', 'fetchXor'])}(${changing()}, 1)) & 3;`,
      () => `if (r === ${below(2)}) yield store(${changing()}, 2);`,
      () => 'r ^= yield choose(2);',
      () => `if ((yield load(${pick(['first', 'second', 'x'])})) === ${below(3)}) r ^= 1;`,
      () => `yield store(mine, ${small()}); r = yield load(${pick(['first', 'second', 'y'])});`,
      () => `r = yield load(x); assert(r !== ${1 + below(2)});`,
    ],
    [
      () => 'r = yield read(data);',
      () => 'yield write(data, 1); yield store(y, 1);',
      () => 'if ((yield load(y)) === 1) r = yield read(data);',
      () => 'if (yield cas(x, 0, 3)) { yield write(data, 2); yield store(x, 0); }',
      () => `yield ${pick(['store(data, 0)', 'cas(data, 3, 1)', 'load(data)', 'read(mine)', 'read(first)'])};`,
    ],
    [
      () => 'n = yield alloc(Node); yield store(Node.key(n), 1); yield store(top, n);',
      () => 'n = yield alloc(Node); yield store(top, n); yield store(Node.key(n), 2);',
      () => 'n = yield alloc(Node); yield store(secret, ~n); yield store(Node.key(n), 1); yield store(Node.key(n), 2);',
      () => 'n = yield load(secret); if (n) r = yield load(Node.key(n = ~n));',
      () => `n = yield load(top); if (n) r = yield ${pick(['load', 'read'])}(Node.key(n));`,
      () => 'n = yield exchange(top, 0); if (n) yield free(n); n = 0;',
      () => 'n = yield load(top); if (n) r = yield cas(top, n, 0);',
      () => 'n = yield load(top); yield store(top, 0); if (n) yield free(n); n = 0;',
    ],
    [
      () => `r = yield wait(y, ${below(2)});`,
      () => `yield store(y, 1); r = yield notify(y${pick(['', ', 1'])});`,
      () => 'yield notify(y); yield store(y, 2);',
    ],
  ];
  const loops = [
    () => `while ((yield load(${word()})) === ${below(3)});`,
    () => 'while (!(yield cas(y, 0, 1))); yield store(mine, r); yield store(y, 0);',
    () => 'for (;;) { const old = yield load(x); if (yield cas(x, old, (old + 1) & 3)) break; }',
    () => 'do { yield store(x, lab.thread); yield load(fixed); } while ((yield load(x)) !== lab.thread);',
  ];
  const makers = [...groups[0], ...pick(groups), ...pick(groups), ...(spins ? [...loops, ...loops] : [])];
  const threads = pick([
    ['a()', 'b()'],
    ['a(); c()', 'b()'],
    ['a()', 'b()', 'c()'],
    ['a(); b()', 'c(); a()'],
  ]);
  const length = threads.join().length > 8 && !spins ? 2 : 3;
  const operation = (name) =>
    `*${name}() { let r = 0, n = 0; ${some(1 + below(length), () => oneOf(makers))} return r & 3; },`;
  const code = `(lab) => {
    const x = lab.word('x'), y = lab.word('y'), fixed = lab.word('fixed'), data = lab.word('data');
    const top = lab.word('top', 'pointer'), secret = lab.word('secret');
    const own = lab.perThread('own'), mine = own(lab.thread), first = own(0), second = own(1);
    return { operations: {
      ${['a', 'b', 'c'].map(operation).join('\n')}
      *d() { if (!(yield load(top))) yield store(top, yield alloc(Node)); return ((yield load(x)) + (yield load(y))) & 3; },
    } };
  }`;
  const forbidden = Array.from({ length: pick([0, 0, 3, 8]) }, () => `${below(3)}${pick(['a', 'b', 'c'])}${below(3)}`);
  const progress = spins ? pick(['blocking', 'blocking', 'lock-free', 'obstruction-free']) : 'blocking';
  return { code, forbidden, progress, scenario: parseScenario({ setup: pick(['', 'd()']), threads, after: 'd()' }) };
}

const PRELUDE = `import { ${Object.keys(authoring).join(', ')} } from 'linlab';
const Tower = struct('Tower', { key: 'int', next: array('int') });
const Node = struct('Node', { key: 'int' });
const ordered = (forbidden) => specification({
  name: 'ordered', initial: 0, operations: { a: [], b: [], c: [], d: [] },
  step: (state, { op }) => [null, 0, 1, 2, 3]
    .filter((result) => !forbidden.includes(state + op + result))
    .map((result) => ({ state: forbidden.length ? (2 * state + op.charCodeAt(0)) % 3 : 0, result })),
});`;

async function bundleText(text) {
  const folder = mkdtempSync(join(tmpdir(), 'linlab-'));
  try {
    writeFileSync(join(folder, 'subject.ts'), text);
    return await bundle(join(folder, 'subject.ts'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Loads programs many to a module, since compiling costs more than exploring them. */
export async function loadPrograms(programs) {
  const entries = programs.map(
    ({ code, forbidden = [], progress = 'blocking', background = 0, checkLeaks = false }) =>
      `{ create: ${code}, forbidden: ${JSON.stringify(forbidden)}, progress: '${progress}', background: ${background}, checkLeaks: ${checkLeaks} }`,
  );
  const text = `${PRELUDE}
    ${[...new Set(programs.map(({ prelude = '' }) => prelude))].join('\n')}
    const programs = [${entries.join(',\n')}];
    export default container({
      options: { index: { default: 0, min: 0, max: ${programs.length} } },
      checkLeaks: ({ index }) => programs[index].checkLeaks,
      backgroundThreads: ({ index }) => programs[index].background,
      spec: ({ index }) => ordered(programs[index].forbidden),
      progress: ({ index }) => programs[index].progress,
      create: (lab) => programs[lab.options.index].create(lab),
    });`;
  const source = await bundleText(text);
  const subject = subjectOf(instrument(source));
  const definition = containerOf(source, evaluate(source));
  return programs.map((program, index) => ({
    ...program,
    definition,
    options: { index },
    models: () => new Models({ ...subject, options: { index } }),
  }));
}

/** A comparison of one program, which the lab may refuse if it hides its pointers from the leak check. */
export function unlessRefused(compare) {
  return (program) =>
    compare(program).catch((error) => {
      if (error instanceof InputError && error.message.includes('disguised')) return ['refused'];
      throw error;
    });
}
