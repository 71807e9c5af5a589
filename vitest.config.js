import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** The tests that drive Chromium, Redis, a bundler, the compiler, the command or the examples. `npm run test:system` runs them. */
const SYSTEM_FILES = [
  'test/{browser,cli,distributed,examples,server,types}/*.test.ts',
  'test/reports/{entries,explorer,layout,reports,viewer}.test.ts',
];
const LONG_FILES = ['distributed/queue', 'contract', 'types/usage', 'cli/commands', 'cli/decode'];
const isLong = ({ moduleId }) => LONG_FILES.some((name) => moduleId.endsWith(`/test/${name}.test.ts`));

/** Without timings from an earlier run, vitest orders files by size, and a long one may be left to run alone. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'library', include: ['test/**/*.test.ts'], exclude: SYSTEM_FILES } },
      { extends: true, test: { name: 'system', include: SYSTEM_FILES } },
    ],
    globalSetup: ['test/support/chromium.ts'],
    setupFiles: ['test/support/setup.ts'],
    // By default one core is left out, which on two is half.
    maxWorkers: '100%',
    // Files share their modules, since importing src/ for each takes minutes. A test must undo what it changes in one.
    isolate: false,
    // Concurrent tests must start together, since the start of a test clears the recorded warnings.
    maxConcurrency: 16,
    sequence: { sequencer: LongestFirst },
    testTimeout: 60_000,
    expect: { requireAssertions: true },
  },
});
