import { expect, it } from 'vitest';
import { polarFactor } from '../../src/linalg/polar.js';
import { inWorkspace } from '../../src/linalg/workspace.js';

it.each([
  ['float64', 0.05, 1e-12],
  ['float32', 0.2, 1e-4],
])('finds in %s a singular value of %d that inverse iteration misses', (precision, smallest, tolerance) => {
  // The matrix is a rotation times a diagonal. Its last left singular vector is orthogonal to the iteration's start.
  const norm = Math.hypot(Math.sin(1), Math.sin(4));
  const cosine = Math.sin(1) / norm;
  const sine = Math.sin(4) / norm;
  const rotation = [cosine, -sine, sine, cosine];
  const data = Float64Array.from(rotation, (value, index) => (index % 2 ? smallest : 1) * value);
  const found = inWorkspace((workspace) => [...polarFactor(workspace, { rows: 2, columns: 2, data }, precision).data]);
  expect(Math.max(...found.map((value, index) => Math.abs(value - rotation[index])))).toBeLessThan(tolerance);
});
