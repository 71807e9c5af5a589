import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/chromium.ts'],
    setupFiles: ['test/support/setup.ts'],
    // By default one core is left out, which on two is half.
    maxWorkers: '100%',
    // Files share their modules, since importing src/ for each takes minutes. A test must undo what it changes in one.
    isolate: false,
    testTimeout: 60_000,
    expect: { requireAssertions: true },
  },
});
