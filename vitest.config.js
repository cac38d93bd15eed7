import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/setup.ts',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // Whole-process tests spend much of their time waiting.
    maxWorkers: 3,
    pool: 'forks',
  },
});
