import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['tests/**/*.test.js'],
    setupFiles: ['tests/support/setup.js'],
    // Tests wait for events. These limits only end the ones that never come.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { interval: 20, timeout: 30_000 } },
    maxWorkers: 2,
  },
});
