import { expect, test } from 'vitest';
import { compileTarget, resolveContainer } from '../../src/explore/target.ts';
import { prove } from '../../src/index.ts';
import { subjectOf } from '../../src/loader/subject.ts';
import { Models } from '../../src/machine/models.ts';
import { tools } from '../helpers/random-programs.ts';

const UPDATES = ['insert', 'erase', 'insert', 'erase', 'contains'];
const PASSES = ['iterate', 'size', 'empty', 'clear'];

test("what a set's specification forgets rules out only results that count a key twice", async () => {
  const models = new Models(subjectOf(await compileTarget(resolveContainer('michael-list'))));
  const monitors = [models, models.forgetful()].map((each) => each.learning(2).monitor);
  const ruledOut = new Set();
  for (let seed = 0; seed < 150; seed++) {
    const { below, pick } = tools(seed);
    let states = monitors.map(({ initial }) => initial);
    for (let event = 0; event < 24; event++) {
      // Thread 0 is slow, so that many updates overlap its passes.
      const thread = below(8) === 0 || event === 0 ? 0 : 1;
      const pending = states[0].pending.find((call) => call.thread === thread)?.call;
      if (!pending) {
        const call = thread === 0 ? { op: pick(PASSES), args: [] } : { op: pick(UPDATES), args: [1 + below(2)] };
        states = monitors.map((monitor, i) => monitor.call(states[i], monitor.invocation(thread, call)));
        continue;
      }
      const [exact, strict] = monitors.map((monitor, i) => monitor.allowed(states[i], thread));
      expect(exact).toEqual(expect.arrayContaining(strict));
      for (const result of exact.filter((one) => !strict.includes(one))) {
        ruledOut.add(pending.op);
        if (pending.op === 'iterate') expect(new Set(result).size).toBeLessThan(result.length);
      }
      const result = pick(strict);
      states = monitors.map((monitor, i) => monitor.return(states[i], thread, monitor.answer(result)));
    }
  }
  expect([...ruledOut].sort()).toEqual(['iterate', 'size']);
});

test('the weak calls are among what a proof covers when the whole is too large', async () => {
  const only = ['insert', 'erase', 'ensure', 'iterate'];
  const { covered } = await prove('michael-list', { keys: 1, only, options: { reclaim: 'gc' }, maxStates: 1500 });
  expect(covered).toContainEqual(expect.objectContaining({ operations: ['insert', 'erase', 'iterate'], calls: 'any' }));
});
