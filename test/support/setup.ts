import fc from 'fast-check';
import { beforeEach, vi } from 'vitest';

fc.configureGlobal({ seed: 20010928, numRuns: 40 });

beforeEach(() => {
  vi.restoreAllMocks();
  vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
});
