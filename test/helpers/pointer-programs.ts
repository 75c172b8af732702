// Seeded random containers that pass blocks around. Most treat pointers as opaque; some order, hash or pack them.

import { parseScenario } from '../../src/spec/calls.ts';
import { tools } from './random-programs.ts';

/** Each gives the low bits of the address in `n`, with no operator on a variable to show it. */
const RARELY = [
  'Math.imul(n, 2 ** 20) / 2 ** 20',
  '(({ h }) => h)(((o) => ((o.h %= 4096), o))({ h: n }))',
  'Int16Array.of(n)[0]',
  'Number.parseInt(n.toString(16).slice(-3), 16)',
];

export function pointerProgram(seed) {
  const { below, pick, some, oneOf } = tools(seed);
  const slot = () => pick(['top', 'top', 'other']);
  const frees = below(4) > 0;
  const drop = frees ? 'if (pointerOf(n)) yield free(pointerOf(n)); n = 0;' : '';
  const both = 'n = pointerOf(yield load(top)); m = pointerOf(yield load(other));';
  const opaque = [
    () => `n = yield exchange(${slot()}, yield alloc(Node)); ${drop}`,
    () => `n = yield exchange(${slot()}, yield alloc(Node)); ${drop}`,
    () =>
      `n = yield alloc(Node); yield store(Node.key(n), ${1 + below(2)}); if (!(yield cas(${slot()}, 0, n))) yield free(n); n = 0;`,
    () => `n = yield exchange(${slot()}, 0); ${drop}`,
    () => `n = yield exchange(other, yield exchange(top, 0)); ${drop}`,
    () => `${both} r = n === m ? 1 : 0;`,
    () => 'n = yield load(top); r = n !== 0 && n === (yield load(top)) ? 1 : 2;',
    () =>
      `n = yield load(top); if (pointerOf(n)) r = yield cas(top, n, ${pick(['marked(n)', 'unmarked(n)', 'stamped(n, 200)'])});`,
    () => `r = (yield ${pick(['fetchOr(top, 2)', 'fetchAnd(top, ~3)', 'fetchXor(top, 1)'])}) & 3;`,
    () => 'do n = yield load(top); while (n !== (yield load(top)));',
    () =>
      below(3)
        ? 'yield store(seen, pointerOf(yield load(top)));'
        : 'n = pointerOf(yield load(top)); if (n) r = yield load(Node.key(n));',
    () => `${both} r = [n, 0].filter(Boolean).includes(m) ? new Set([n, m]).size : 0;`,
    () => 'n = yield load(seen); r = n !== 0 && n === (yield load(other)) ? 3 : 0;',
  ];
  const transparent = [
    () => `${both} r = n && m && n < m ? 1 : 0;`,
    () => `${both} assert(!n || !m || n <= m);`,
    () => `n = pointerOf(yield load(${slot()})); r = (n >> 3) & 1;`,
    () => 'n = pointerOf(yield load(top)); assert(!n || Math.imul(n, 0x9e3779b1) >>> 30 !== 1);',
    () => 'n = pointerOf(yield load(top)); r = (yield exchange(secret, n >> 2)) === n >> 2 ? 1 : 0;',
    () => 'n = pointerOf(yield load(top)); r = (yield fetchXor(secret, n)) === n ? 1 : 0; yield store(secret, 0);',
    () => `n = pointerOf(yield load(${slot()})); assert(${pick(RARELY)} !== ${pick([4, 12, 20])});`,
    () => `${both} assert(!n || !m || ${pick(['m - 8 !== n', 'n !== 65540', '[n, m].sort()[0] === n'])});`,
  ];
  const isOpaque = below(3) > 0;
  const operation = (name) =>
    `*${name}() { let r = 0, n = 0, m = 0; ${some(1 + below(2), () => oneOf(opaque))} ${isOpaque || name !== 'c' ? '' : oneOf(transparent)} return r & 3; },`;
  const code = `(lab) => {
    const ${['top', 'other', 'seen', 'secret'].map((name) => `${name} = lab.word('${name}')`).join(', ')};
    return { operations: { ${['a', 'b', 'c'].map(operation).join('\n      ')} } };
  }`;
  const forbidden = Array.from(
    { length: pick([0, 0, 1, 2]) },
    () => `${below(3)}${pick(['a', 'b', 'c'])}${1 + below(3)}`,
  );
  return {
    code,
    forbidden,
    isOpaque,
    checkLeaks: frees || below(2) === 0,
    scenario: parseScenario({ threads: ['a(); c()', 'b(); c()'] }),
  };
}
