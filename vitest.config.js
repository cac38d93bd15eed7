import { defineConfig } from 'vitest/config';

/** Each takes minutes, so CI runs them apart from `npm test`. */
const LONG = ['workflows/scale', 'apps/control/schedule', 'workflows/reset'].map((name) => `test/${name}.test.ts`);

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'main', include: ['test/**/*.test.ts'], exclude: LONG } },
      { extends: true, test: { name: 'long', include: LONG } },
    ],
    globalSetup: 'test/support/setup.ts',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // Whole-process tests spend much of their time waiting.
    maxWorkers: 3,
    pool: 'forks',
  },
});
