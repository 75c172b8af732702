// Two workers that enter one state together search all below it twice. So each leaves a hint of the states that it has
// open, and another tries those last (Weill, "The ABDADA distributed minimax search algorithm"). A wrong hint only
// changes the order.

import { HAS_HELPERS, OPEN_HINT_COUNT, OPEN_HINTS } from '../protocol';
import { control } from './tables';

function hintOf(fingerprint: u64): usize {
  return <usize>OPEN_HINTS + ((<usize>fingerprint & (OPEN_HINT_COUNT - 1)) << 2);
}

export function hintOpen(fingerprint: u64): void {
  if (control(HAS_HELPERS)) store<u32>(hintOf(fingerprint), <u32>(fingerprint >>> 32));
}

export function hintFinished(fingerprint: u64): void {
  if (control(HAS_HELPERS)) store<u32>(hintOf(fingerprint), 0);
}

export function seemsOpen(fingerprint: u64): bool {
  return load<u32>(hintOf(fingerprint)) === <u32>(fingerprint >>> 32);
}
