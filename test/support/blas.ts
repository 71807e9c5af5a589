import { onTestFinished } from 'vitest';
import { activeBlas } from '../../src/linalg/blas/switch.js';
import { Blas } from '../../src/linalg/blas/library.js';
import { useBlas } from '../../src/index.js';

export const OPENBLAS = ['libopenblas.so.0', 'libopenblas.0.dylib'].find((name) => {
  try {
    return new Blas(name).isOptimised;
  } catch {
    return false;
  }
});
if (OPENBLAS === undefined)
  console.warn("There is no OpenBLAS, so the switch is not tested. Install Debian's libopenblas0-pthread.");

/** Has the test end with the backend that it began with. */
export function restoreBlas() {
  const path = activeBlas()?.path ?? null;
  onTestFinished(() => void useBlas(path));
}
