// Every bound is a count, so that a seed gives the same verdict on any machine.

/**
 * Scenarios drawn at random. `mixed` has threads of like length, `lopsided` one call against a long run of updates, and
 * `filled` a few calls on a large content. `steered` tries ever larger ones of each, to reach steps that never ran.
 */
export interface Draw {
  readonly kind: 'mixed' | 'lopsided' | 'filled' | 'steered';
  /** Each of these three is the most there may be. For `filled` and `steered`, `keys` counts items. */
  readonly threads: number;
  readonly calls: number;
  readonly keys: number;
  /** How many items a `filled` scenario starts with, each in turn. */
  readonly sizes?: readonly number[];
}

/** A shape to enumerate, with the most operations that keep it within `scenarios`. If none do, it is left out. */
export interface Rung {
  readonly kind: 'enumerated';
  readonly threads: readonly number[];
  readonly keys: number;
  readonly erases: number;
  readonly onlyChanges: boolean;
  /** One thread calls any operation, and the others only these: those that add and remove, or all that can write. */
  readonly rivals?: 'updates' | 'writers';
  /** Only such a shape has the specification's secondary operations. It is left out if there are none. */
  readonly hasSecondary?: true;
}

interface Limits {
  readonly scenarios: number;
  /** The stage stops short when its searches have taken this many states. */
  readonly states: number;
}

export type Stage = (Rung | Draw) & Limits;

/** The shapes that one profile adds to those of the shorter profiles. */
export interface Tier {
  readonly rungs: readonly (Rung & Limits)[];
  /** A search that outgrows this gives way to PCT. */
  readonly statesEach: number;
}

/** A proof for any number of calls, which is given up after `states`. `core` is the updates and one lookup. */
export interface ProofSize {
  readonly threads: number;
  readonly keys: number;
  readonly operations: 'core' | 'all';
  readonly states: number;
  /** In place of `states`, if the kernel can make the proof. */
  readonly statesInKernel: number;
}

export interface Profile {
  /** Each comes after those that it includes, and is tried only if they were proved. */
  readonly proofs: readonly ProofSize[];
  /** A profile starts with the very jobs of each shorter one, so it proves all that they do. */
  readonly tiers: readonly Tier[];
  readonly draws: readonly (Draw & Limits)[];
  readonly statesEachDrawn: number;
  /** The largest capacity, of the specification or among the options, that a scenario fills. */
  readonly capacity: number;
  /** How many runs PCT makes of a scenario. */
  readonly runs: number;
}

const K = 1000;
const M = 1_000_000;

function all(threads: number[], keys: number, erases: number, scenarios: number, states: number): Rung & Limits {
  return { kind: 'enumerated', threads, keys, erases, onlyChanges: false, scenarios, states };
}

/** Longer runs over more keys can be enumerated if each call must change something. */
function changes(threads: number[], keys: number, erases: number, scenarios: number, states: number): Rung & Limits {
  return { ...all(threads, keys, erases, scenarios, states), onlyChanges: true };
}

/** Every operation against others over two keys, however many operations there are. */
function against(rivals: Rung['rivals'], threads: number[], erases: number, states: number): Rung & Limits {
  return { ...all(threads, 2, erases, Infinity, states), rivals };
}

function drawn(kind: Draw['kind'], [threads, calls, keys]: number[], scenarios: number, states: number): Draw & Limits {
  return { kind, threads, calls, keys, scenarios, states };
}

function proofs(
  [states, statesInKernel]: [number, number],
  ...sizes: [threads: number, keys: number, operations: ProofSize['operations']][]
): ProofSize[] {
  return sizes.map(([threads, keys, operations]) => ({ threads, keys, operations, states, statesInKernel }));
}

const SMOKE: Tier = {
  rungs: [all([1, 1], 2, 0, 200, 150 * K), all([2, 2], 1, 0, 5, 20 * K)],
  statesEach: 20 * K,
};

const QUICK: Tier = {
  rungs: [
    all([1, 1], 2, 2, 20 * K, 8 * M),
    all([1, 2], 1, 0, 6 * K, 2 * M),
    all([1, 1], 3, 0, 3 * K, 1.5 * M),
    all([1, 2], 2, 1, 4 * K, 2 * M),
    all([1, 1, 1], 1, 0, 150, 1 * M),
    all([2, 2], 2, 0, 6 * K, 5 * M),
    // Enough for a list that keeps its empty cells to finish, so that no seed decides what is found there.
    changes([1, 3], 3, 1, 5 * K, 16 * M),
    all([3, 3], 2, 0, 100, 500 * K),
    all([2, 2, 2], 1, 0, 10, 300 * K),
    { ...against('updates', [1, 1], 0, 2 * M), hasSecondary: true },
  ],
  statesEach: 200 * K,
};

const CI: Tier = {
  rungs: [
    all([1, 1], 2, 2, 50 * K, 15 * M),
    all([1, 2], 1, 1, 40 * K, 5 * M),
    all([1, 1], 3, 1, 40 * K, 5 * M),
    all([1, 2], 2, 2, 10 * K, 5 * M),
    against('updates', [1, 2], 2, 200 * M),
    { ...against('updates', [1, 2], 0, 100 * M), hasSecondary: true },
    against('writers', [1, 2], 0, 20 * M),
    all([1, 2], 3, 1, 35 * K, 10 * M),
    all([1, 1, 1], 2, 0, 1 * K, 6 * M),
    against('updates', [1, 1, 1], 0, 6 * M),
    all([2, 2], 2, 2, 15 * K, 10 * M),
    changes([1, 4], 4, 0, 50 * K, 5 * M),
    all([3, 3], 2, 0, 1 * K, 2 * M),
    all([2, 2, 2], 1, 0, 130, 2 * M),
  ],
  statesEach: 500 * K,
};

const DEEP: Tier = {
  rungs: [
    all([1, 1], 2, 2, 100 * K, 30 * M),
    all([1, 2], 1, 1, 100 * K, 10 * M),
    all([1, 1], 3, 3, 100 * K, 10 * M),
    all([1, 2], 2, 0, 250 * K, 25 * M),
    all([1, 2], 3, 3, 50 * K, 15 * M),
    all([1, 1, 1], 2, 1, 2 * K, 15 * M),
    all([2, 2], 2, 2, 15 * K, 10 * M),
    changes([1, 3], 3, 3, 7 * K, 12 * M),
    changes([1, 4], 4, 0, 50 * K, 15 * M),
    all([1, 1, 2], 2, 0, 4 * K, 8 * M),
    all([1, 1, 1, 1], 1, 0, 200, 5 * M),
    all([3, 3], 2, 0, 20 * K, 8 * M),
    all([2, 2, 2], 1, 0, 400, 4 * M),
  ],
  statesEach: 2 * M,
};

export const PROFILES = {
  smoke: {
    proofs: [],
    tiers: [SMOKE],
    draws: [drawn('lopsided', [2, 3, 3], 10, 20 * K), drawn('mixed', [2, 2, 2], 30, 50 * K)],
    statesEachDrawn: 5 * K,
    capacity: 0,
    runs: 20,
  },
  quick: {
    proofs: proofs([120 * K, 120 * K], [2, 1, 'core'], [2, 2, 'core'], [2, 1, 'all']),
    tiers: [SMOKE, QUICK],
    draws: [
      drawn('filled', [2, 2, 6], 120, 1.5 * M),
      drawn('lopsided', [2, 6, 4], 80, 700 * K),
      drawn('mixed', [3, 3, 3], 80, 900 * K),
      drawn('steered', [3, 8, 20], 240, 1 * M),
    ],
    statesEachDrawn: 15 * K,
    capacity: 64,
    runs: 50,
  },
  ci: {
    proofs: proofs(
      [600 * K, 5 * M],
      [2, 1, 'core'],
      [2, 2, 'core'],
      [2, 3, 'core'],
      [2, 1, 'all'],
      [2, 2, 'all'],
      [3, 1, 'core'],
    ),
    tiers: [SMOKE, QUICK, CI],
    draws: [
      drawn('filled', [3, 2, 17], 500, 6 * M),
      drawn('lopsided', [2, 8, 6], 400, 4 * M),
      drawn('mixed', [3, 3, 4], 400, 4 * M),
      drawn('steered', [4, 12, 40], 1200, 4 * M),
    ],
    statesEachDrawn: 30 * K,
    capacity: 128,
    runs: 100,
  },
  deep: {
    proofs: proofs(
      [3 * M, 25 * M],
      [2, 1, 'core'],
      [2, 2, 'core'],
      [2, 3, 'core'],
      [2, 1, 'all'],
      [2, 2, 'all'],
      [3, 1, 'core'],
      [3, 1, 'all'],
    ),
    tiers: [SMOKE, QUICK, CI, DEEP],
    draws: [
      drawn('filled', [3, 3, 33], 1200, 14 * M),
      drawn('lopsided', [2, 10, 7], 1 * K, 14 * M),
      drawn('mixed', [4, 4, 5], 600, 14 * M),
      drawn('steered', [4, 16, 64], 3200, 12 * M),
    ],
    statesEachDrawn: 50 * K,
    capacity: 256,
    runs: 200,
  },
} as const satisfies Record<string, Profile>;

export type ProfileName = keyof typeof PROFILES;
export const PROFILE_NAMES = Object.keys(PROFILES) as ProfileName[];
