import type { Counterexample } from '../../counterexample/file.ts';
import { formatWeakening } from '../../loader/generators/written-orders.ts';
import { formatPlace } from '../../loader/sites.ts';
import { type Caveat, MAX_MESSAGES, MAX_MESSAGES_IN_PROOF, type MemoryVerdict } from '../../machine/weak/caveats.ts';
import { plural } from '../../support/text.ts';

const CAVEATS: Record<Caveat, string> = {
  'load-buffering': 'load buffering, in which a relaxed load sees a write that comes after it. C++ allows that',
  'release-sequence':
    "C++20's shorter release sequences. Here a relaxed store went on with its thread's earlier release",
  'repeated-write': 'the earlier rounds of a loop that kept writing what its word already held',
  'old-writes': `loads of a write older than its word's latest ${MAX_MESSAGES} (${MAX_MESSAGES_IN_PROOF} in a proof)`,
};

/** The memory model that a pass holds for, and what it leaves out. */
export function memoryLines({ memory, ordersIgnored, caveats = [] }: Partial<MemoryVerdict>): string[] {
  if (memory === 'rc11') return ['Memory model: RC11.', ...caveats.map((each) => `Not covered: ${CAVEATS[each]}.`)];
  return [`Memory model: sequential consistency${ordersIgnored ? ', with every order ignored (--memory sc)' : ''}.`];
}

/** What a counterexample owes to its memory model. */
export function memoryRemarks({
  memory,
  failsUnderSc,
  weakening,
  steps,
}: Pick<Counterexample, 'memory' | 'failsUnderSc' | 'weakening' | 'steps'>): string[] {
  const stale = steps.filter((step) => step.stale).length;
  const comparison = failsUnderSc
    ? 'The scenario also fails under sequential consistency (--memory sc), so stronger orders will not mend it.'
    : 'The scenario passes under sequential consistency (--memory sc), so an order is too weak or a fence is missing.';
  return [
    ...(weakening
      ? [
          `This is a mutant, with one change at ${formatPlace(weakening.at.at(-1) ?? weakening.at[0])}: ${formatWeakening(weakening)}.`,
        ]
      : []),
    ...(memory === 'sc' ? ['Every memory order was ignored (--memory sc).'] : []),
    ...(memory === 'rc11' && steps.length > 0
      ? [`This run is under RC11, and has ${plural(stale, 'stale step')}.`]
      : []),
    ...(failsUnderSc === undefined ? [] : [comparison]),
  ];
}
