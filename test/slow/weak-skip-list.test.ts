// A skip list has several ways to a node. So a call that learns of a removal at the bottom level must acquire the node's
// marks, or a later lookup could reach it by an old upper link.

import { expect, test } from 'vitest';
import { Execution } from '../../src/counterexample/execution.ts';
import { openTarget, resolveContainer } from '../../src/explore/target.ts';
import { explore } from '../../src/index.ts';
import { Models } from '../../src/machine/models.ts';
import { parseScenario } from '../../src/spec/calls.ts';

test('an insert learns of a node that came and went after its search', async () => {
  const options = { memoryModel: 'relaxed', reclaim: 'gc' };
  const threads = ['insert(2); contains(2)', 'insert(1); erase(1)'];
  expect(await explore('skip-list-set', { options, threads, jobs: 1 })).toMatchObject({
    verdict: 'pass',
    exhaustive: true,
    memory: 'rc11',
  });
});

// It takes four threads, which is too many to search here.
test.each(['hp', 'dhp', 'ptb'])('under %s, a call that finds a null link passes on why it is null', async (reclaim) => {
  const models = new Models(await openTarget(resolveContainer('skip-list-set'), { memoryModel: 'relaxed', reclaim }));
  const [LOSER, ERASER, HELPER, READER] = [0, 1, 2, 3];
  const threads = ['erase(1)', 'erase(1)', 'iterate()', 'contains(1)'];
  const run = new Execution(models, parseScenario({ setup: 'insert(1)', threads }), 'rc11');
  const { machine } = run;
  const stopBefore = (thread, step) => {
    while (!step.test(run.describeNext(thread))) run.move({ thread });
  };

  // The node gets two levels.
  while (machine.taskOf(0).part !== 'thread')
    run.move({ thread: 0, choice: Number(run.describeNext(0).includes('choose')) });
  stopBefore(LOSER, /^load.* head.next\[0\]/);
  stopBefore(ERASER, /^fetchOr.*next\[0\]/);
  run.move({ thread: ERASER });
  stopBefore(HELPER, /^fetchSub/);
  while (machine.taskOf(LOSER)) run.move({ thread: LOSER });
  // The reader takes the oldest value that it can.
  while (machine.taskOf(READER) && !machine.fault) run.move({ thread: READER, choice: machine.choices(READER) - 1 });

  expect(machine.fault).toBeUndefined();
  const returned = run.history.filter((call) => call.return !== undefined);
  expect(returned.map(({ result }) => result)).toEqual([true, false, false]);
});
