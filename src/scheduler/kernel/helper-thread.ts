// The entry point of a worker that helps the kernel's search. It loads no container, so it starts quickly.

import { workerData } from 'node:worker_threads';
import { Abandoned, askLeader, type Brief, callLeader, enter, leave, SLICE } from './helpers.ts';
import { instantiate } from './kernel.ts';
import { ROUND } from './protocol.ts';

const { module, memory, worker, workspaceBytes }: Brief = workerData;
const control = new Int32Array(memory.buffer, 0, 256);
const kernel = instantiate(module, memory, (request, first, second) =>
  askLeader(control, worker, request, first, second),
);
kernel.join(worker, workspaceBytes);

for (let started = -1; ; ) {
  const round = enter(control);
  let isOver = true;
  try {
    if (round !== started) kernel.start();
    started = round;
    isOver = kernel.search(SLICE) === 1;
  } catch (error) {
    if (!(error instanceof Abandoned)) throw error;
  } finally {
    leave(control);
  }
  if (!isOver) continue;
  // The leader may be waiting for the end of a level.
  callLeader(control);
  Atomics.wait(control, ROUND, round);
}
