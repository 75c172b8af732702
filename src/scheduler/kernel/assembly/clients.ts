// What `Clients` decides, from the rows that it has filled in.

import { CALLERS, NEED_ITEMS, NEED_OFFERS } from '../protocol';
import { State } from './state';
import { ask, control, MonitorState, Stage } from './tables';

/** Whether any thread is free to start a call. */
export function mayStart(state: State): bool {
  return state.stage.isOpen && state.busy !== (1 << control(CALLERS)) - 1;
}

export function offersOf(stage: Stage): usize {
  while (true) {
    const offers = atomic.load<usize>(changetype<usize>(stage) + offsetof<Stage>('offers'));
    if (offers !== 0) return offers;
    ask(NEED_OFFERS, stage.standing, 0);
  }
}

export function isFull(state: State): bool {
  if (state.stage.cap === 0) return false;
  const monitor = MonitorState.at(state.monitor);
  while (monitor.items < 0) ask(NEED_ITEMS, state.monitor, 0);
  let items = monitor.items;
  for (let poised = state.busy & ~monitor.callers; poised !== 0; poised &= poised - 1)
    items += <i32>state.thread(ctz(poised)).work.adds;
  return items >= state.stage.cap;
}
