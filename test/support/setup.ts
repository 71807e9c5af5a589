import fc from 'fast-check';
import { beforeEach, vi } from 'vitest';

fc.configureGlobal({ seed: 20010928, numRuns: 40 });

// No test, and no command that one starts, may download. Those of the fetchers lift this, for a server of their own.
process.env.VOXLEARN_OFFLINE = '1';

beforeEach(() => {
  vi.restoreAllMocks();
  vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
});
