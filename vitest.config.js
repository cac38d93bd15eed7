import { defineConfig } from 'vitest/config';

/** Slow by nature: these wait out time-outs, kill at every step or start several machines. CI runs them too. */
const LONG = ['test/**/*.long.test.ts'];

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'main', include: ['test/**/*.test.ts'], exclude: LONG } },
      { extends: true, test: { name: 'long', include: LONG } },
    ],
    globalSetup: 'test/support/setup.ts',
    // Loading the packages anew for each file would take longer than many files' tests.
    isolate: false,
    setupFiles: 'test/support/fresh-file.ts',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // Whole-process tests spend much of their time waiting.
    maxWorkers: 3,
    pool: 'forks',
  },
});
