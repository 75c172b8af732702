// Ways in which a container that never reclaims, or breaks its bound, could pass without a word.

import { describe, expect, test } from 'vitest';
import { openTarget, resolveContainer } from '../../src/explore/target.ts';
import { mergeShards } from '../../src/gate/merge.ts';
import { explore, gate } from '../../src/index.ts';
import { NEVER_FREED_NOTE } from '../../src/machine/reclaiming.ts';
import { parseScenario } from '../../src/spec/calls.ts';
import { hoarder } from '../helpers/garbage-subjects.ts';
import { moduleOf } from '../helpers/lab.ts';
import { runThreads } from '../workers/helpers.ts';

const withScheme = (scheme) =>
  moduleOf(`import { michael, privateList, setOf } from 'linlab/containers';
    export default setOf(michael, { scheme: ${scheme} });`);

test('closing calls that reclaim do not hide a bound that the threads broke', async () => {
  const subject = hoarder('atMost: 1', { frees: true });
  const { violation } = await explore(subject, { threads: ['a()', 'a()'], after: 'b()', jobs: 1 });
  expect(violation?.message).toContain('2 retired nodes are not freed, but the promise is at most 1');
});

test('nor do they on real workers', async () => {
  const subject = await openTarget(resolveContainer(hoarder('atMost: 1', { frees: true })));
  const scenario = parseScenario({ threads: ['a()', 'a()'], after: 'b()' });
  const { failure } = await runThreads(subject, 2, 3, { scenario });
  expect(failure?.message).toContain('2 retired nodes are not freed, but the promise is at most 1');
});

test('a merge says that orders were ignored, though only one shard met any', async () => {
  const subject = hoarder(undefined, { order: 'relaxed' });
  const files = [];
  for (const index of [1, 2]) {
    const result = await gate(subject, { profile: 'smoke', memory: 'sc', jobs: 1, shard: { index, count: 2 } });
    files.push({ file: '', result });
  }
  delete files[0].result.targets[0].ordersIgnored;
  expect(mergeShards(files).targets[0]).toMatchObject({ memory: 'sc', ordersIgnored: true });
});

describe('a pass says that nothing was freed', () => {
  test('under a bound that the scenario is too small to reach', async () => {
    expect(await explore(hoarder('atMost: 64'), { threads: ['a()'] })).toMatchObject({ neverFreed: true });
  });

  test("if only the retired list's own overflow was", async () => {
    const subject = withScheme(`{ create(lab) {
      const retired = privateList(lab, 'retired', 1);
      function* retire(node) { for (const kept of [...(yield* retired.drain()), node]) yield* retired.push(kept); }
      return { retire, destroy: retired.destroy };
    } }`);
    const threads = ['insert(1); erase(1); insert(1); erase(1); insert(1); erase(1)'];
    expect(await explore(subject, { threads, jobs: 1 })).toMatchObject({ verdict: 'pass', neverFreed: true });
  });

  test('after a merge in which one shard was dealt nothing', async () => {
    const subject = hoarder();
    const files = [];
    for (let index = 1, count = 8; index <= count; index++)
      files.push({ file: '', result: await gate(subject, { profile: 'smoke', jobs: 1, shard: { index, count } }) });
    expect(files.some(({ result }) => result.stats.scenarios === 0)).toBe(true);
    expect(mergeShards(files).targets[0].notes).toContain(NEVER_FREED_NOTE);

    const last = files[files.length - 1].result.targets[0];
    last.notes = [...last.notes, 'Only the last shard saw this.'];
    expect(mergeShards(files).targets[0].notes).toContain('Only the last shard saw this.');
  });
});

test('a scheme whose inherited methods would never run is refused', async () => {
  const subject = withScheme('{ create: () => new (class { *retire() {} })() }');
  await expect(explore(subject, { threads: ['insert(1)'] })).rejects.toThrow('a plain object');
});
