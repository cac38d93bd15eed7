import { defineConfig } from 'vitest/config';

/** Minutes long, so CI runs it apart from `npm test`. */
const SCALE = 'test/runs/scale.test.ts';

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'main', include: ['test/**/*.test.ts'], exclude: [SCALE] } },
      { extends: true, test: { name: 'scale', include: [SCALE] } },
    ],
    globalSetup: 'test/support/setup.ts',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // Whole-process tests spend much of their time waiting.
    maxWorkers: 3,
    pool: 'forks',
  },
});
