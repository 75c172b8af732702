// Seeded random containers with guards and a list of retired nodes, which the kernel assumes are never read again. Some
// read them after all, or keep another block alive through one.

import { parseScenario } from '../../src/spec/calls.ts';
import { tools } from './random-programs.ts';

export function retiringProgram(seed) {
  const { below, pick, some, oneOf } = tools(seed);
  const see = (value) => `r = (2 * r + (${value})) % 5;`;
  const recheck = () => (below(10) > 0 ? 'n === (yield load(top))' : 'true');
  const made = () => `n = yield alloc(Tower, 1); yield store(Tower.key(n), ${1 + below(2)});`;
  const keeping = [
    () => `${made()} yield* retire(yield exchange(top, n));`,
    () => `${made()} yield* retire(yield exchange(top, n));`,
    () => 'yield* retire(yield exchange(top, 0));',
    () =>
      `n = yield load(top); yield store(guard(lab.thread), n); if (n && ${recheck()}) ${see('yield load(Tower.key(n))')} ${pick(['', 'yield store(guard(lab.thread), 0);'])}`,
    () =>
      `do { n = yield load(top); yield store(guard(lab.thread), n); } while (!(${recheck()})); if (n) ${see('yield load(Tower.key(n))')}`,
    () => `${see('(yield load(retired(lab.thread))) ? 1 : 0')}`,
    () => `${made()} yield store(Tower.next(n, 0), yield load(top)); yield* retire(yield exchange(top, n));`,
  ];
  const breaking = [
    () => `n = yield load(retired(lab.thread)); if (n) ${see('yield load(Tower.key(n))')}`,
    () => 'n = yield load(retired(lab.thread)); if (n) assert((yield load(Tower.key(n))) !== 2);',
    () =>
      `n = yield load(guard(lab.thread)); if (n && n === (yield load(retired(lab.thread)))) ${see('yield load(Tower.key(n))')}`,
    () =>
      'n = yield exchange(retired(lab.thread), 0); if (n && !(yield cas(top, 0, n))) yield store(retired(lab.thread), n);',
    () =>
      `n = yield load(retired(lab.thread)); if (n) { ${see('(yield load(Tower.next(n, 0))) ? 1 : 0')} yield store(Tower.next(n, 0), 0); }`,
  ];
  const makers = below(2) === 0 ? keeping : [...keeping, ...breaking];
  const operation = (name) =>
    `*${name}() { let r = 0, n = 0; ${some(1 + below(2), () => oneOf(makers))} return r & 3; },`;
  const code = `(lab) => {
    const top = lab.word('top', 'pointer');
    const guard = lab.perThread('guard', 'guard'), retired = lab.perThread('retired', 'retired');
    function* retire(node) {
      const old = node && (yield exchange(retired(lab.thread), node));
      for (let other = 0; old && other < lab.threads; other++) if ((yield load(guard(other))) === old) return;
      if (old) yield free(old);
    }
    return { operations: { ${['a', 'b', 'c'].map(operation).join('\n      ')} } };
  }`;
  const forbidden = below(4) > 0 ? [] : [`${below(3)}${pick(['a', 'b', 'c'])}${below(3)}`];
  const scenario = parseScenario({ setup: 'a(); b()', threads: ['a(); c()', 'b(); c()'] });
  return { code, forbidden, isOpaque: true, checkLeaks: below(5) === 0, scenario };
}
