import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** Files that a worker runs share their modules. To load and warm up the lab for each would double the time. */
export const SHARING = { isolate: false, unstubEnvs: true, setupFiles: ['test/helpers/each-file.ts'] };

/** It must be the first to load the bundler. */
const FRESH = ['test/support/esbuild.test.ts'];

const common = { ...SHARING, maxWorkers: availableParallelism(), testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...common,
          name: 'shared',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{slow,needs-*}/**', ...FRESH],
        },
      },
      { test: { ...common, name: 'fresh', include: FRESH, isolate: true } },
    ],
  },
});
