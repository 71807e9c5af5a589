import fc from 'fast-check';
import { expect, it } from 'vitest';
import { smootherFor } from '../../src/image/smoothing.js';
import { inWorkspace } from '../../src/linalg/workspace.js';
import { noise, scaling } from '../support/index.js';

const side = fc.integer({ min: 1, max: 14 });
const width = fc.constantFrom(0, 2, 4, 9);

it('smooths the wanted voxels exactly as it smooths the whole volume', () => {
  const wantedVoxels = fc.array(fc.nat(), { minLength: 1, maxLength: 3 });
  const agrees = (shape, fwhm, picks) => {
    const grid = { shape, affine: scaling(2) };
    const values = noise(shape[0] * shape[1] * shape[2]);
    const wanted = Int32Array.from(picks, (pick) => pick % values.length);
    const smoothed = (only) =>
      inWorkspace((workspace) => {
        workspace.scope(() => workspace.floats('float32', 4 * values.length).fill(NaN));
        const volume = workspace.copy('float32', values);
        const result = smootherFor(grid, fwhm, only)?.(workspace, volume) ?? volume;
        return Array.from(wanted, (voxel) => result[voxel]);
      });
    expect(smoothed(wanted)).toEqual(smoothed(null));
  };
  fc.assert(fc.property(fc.tuple(side, side, side), fc.tuple(width, width, width), wantedVoxels, agrees), {
    seed: 1,
    numRuns: 300,
  });
});
