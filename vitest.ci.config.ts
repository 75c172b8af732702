import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { SHARING } from './vitest.config.ts';

/** These mostly keep to one core, and depend on no clock and no real race. Every other file has the machine to itself. */
const SIDE_BY_SIDE = [
  'against-naive',
  'checker-agreement',
  'checker-docs',
  'gallery-replay',
  'gate-library',
  'gate-reach',
  'kernel-proof',
  'ordinary-both-ways',
  'packages',
  'profiles',
  'prove',
  'reductions',
  'redundant-lines',
  'release',
  'sequential',
  'step-command',
  'symmetry',
  'weak-memory',
  'weak-programs',
].map((name) => `test/slow/${name}.test.ts`);

const common = { ...SHARING, testTimeout: 600_000, hookTimeout: 600_000 };

// Tests that need more than Node (a browser, a server, outside data), or more time than `npm test` has.
export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...common,
          name: 'side by side',
          include: SIDE_BY_SIDE,
          maxWorkers: availableParallelism(),
          sequence: { groupOrder: 1 },
        },
      },
      {
        test: {
          ...common,
          name: 'alone',
          include: ['test/{slow,needs-*}/**/*.test.ts'],
          exclude: SIDE_BY_SIDE,
          // Some measure their own memory.
          isolate: true,
          maxWorkers: 1,
          sequence: { groupOrder: 2 },
        },
      },
    ],
  },
});
