import fc from 'fast-check';
import { expect, it } from 'vitest';
import { inWorkspace } from '../../src/linalg/workspace.js';
import { noise } from '../support/index.js';

it.each([
  ['float32', 2e-5],
  ['float64', 1e-13],
])('gives the terms of a log-sum-exp in %s, each to its own precision', (precision, tolerance) =>
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 23 }), fc.integer({ min: 1, max: 999 }), (length, seed) =>
      inWorkspace((workspace) => {
        const [costs, gains, out] = [0, 1, 2].map((part) =>
          workspace.copy(precision, noise(length, seed + 1000 * part)),
        );
        const peak = workspace
          .kernels(precision)
          .softmaxTerms(length, 25, costs.byteOffset, gains.byteOffset, out.byteOffset);
        expect(Math.max(...out)).toBe(1);
        out.forEach((term, index) =>
          expect(Math.abs(Math.log(term) + peak - gains[index] + 25 * costs[index])).toBeLessThan(tolerance),
        );
      }),
    ),
  ),
);
