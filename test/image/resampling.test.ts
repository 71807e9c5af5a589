import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compose, IDENTITY, invert } from '../../src/image/affine.js';
import { prepareVolume, sampleByAxes, sampleByLines } from '../../src/image/interpolation.js';
import { concatImgs, coordTransform, indexImg, resampleImg, resampleToImg } from '../../src/index.js';
import { inWorkspace } from '../../src/linalg/workspace.js';
import { expectClose, image, noise, recorded, scaling, warnings } from '../support/index.js';

const values = noise(210).map((value) => 5 * value);
const affine = scaling([-2, 2, 2], [8, -4, 2]);
const volume = image([7, 6, 5], values, affine);
const holed = image(
  [7, 6, 5],
  values.map((value, voxel) => (voxel % 37 < 3 ? NaN : value)),
  affine,
);
const KINDS = ['nearest', 'linear', 'continuous'];
const cube = (size) =>
  scaling(size)
    .slice(0, 3)
    .map((row) => row.slice(0, 3));

it.each(recorded('image').resampled)(
  'equals nilearn %#: $options.interpolation',
  async ({ options, holes, image: expected }) => {
    const result = await resampleImg(holes ? holed : volume, options);
    expect(result.shape).toEqual(expected.shape);
    expectClose(result.affine, expected.affine, 1e-9);
    expectClose(result.data, expected.data, 1e-8);
  },
);

it('gives the same values one axis at a time as by the general path', () => {
  const shape = fc.tuple(...Array(3).fill(fc.integer({ min: 1, max: 12 })));
  const steps = fc.tuple(...Array(3).fill(fc.constantFrom(1, 0.37, 1.5, -0.8)));
  const starts = fc.tuple(...Array(3).fill(fc.constantFrom(0, -1.2, 0.5, 3)));
  const property = fc.property(
    shape,
    shape,
    steps,
    starts,
    fc.constantFrom(2, 4),
    (source, target, step, start, terms) => {
      const sampling = { source, target, transform: scaling(step, start), terms };
      inWorkspace((workspace) => {
        const prepared = prepareVolume(workspace, noise(source[0] * source[1] * source[2]), sampling).values;
        expectClose(sampleByAxes(workspace, prepared, sampling), sampleByLines(workspace, prepared, sampling), 1e-12);
      });
    },
  );
  fc.assert(property, { numRuns: 200 });
});

it.each(KINDS)('loses no edge to rounding when an image is flipped, with %s', async (interpolation) => {
  const slab = (x) => image([7, 6, 1], x, scaling([2.3, 0.7, 3.1], [-60.449, 35.6, 0.1]));
  const flipped = { ...slab(() => 0), affine: scaling([-2.3, 0.7, 3.1], [-60.449 + 6 * 2.3, 35.6, 0.1]) };
  const result = await resampleToImg(
    slab((x, y) => 1 + x * x + y),
    flipped,
    { interpolation },
  );
  expectClose(
    result,
    slab((x, y) => 1 + (6 - x) ** 2 + y),
    1e-9,
  );
});

it('resamples each volume of a series', async () => {
  const series = await resampleImg(await concatImgs([volume, holed]), {
    targetAffine: cube(3),
    interpolation: 'linear',
  });
  expect((await indexImg(series, 1)).data).toEqual(
    (await resampleImg(holed, { targetAffine: cube(3), interpolation: 'linear' })).data,
  );
});

it('keeps integers only for nearest, and keeps any fill value', async () => {
  const labels = image([2, 1, 1], [1, 2], scaling(2), Uint8Array);
  const target = { targetAffine: scaling(1), targetShape: [4, 1, 1] };
  expect((await resampleImg(labels, { ...target, interpolation: 'nearest' })).data).toEqual(Uint8Array.of(1, 2, 2, 0));
  expect((await resampleImg(labels, { ...target, interpolation: 'linear' })).data).toEqual(
    Float32Array.of(1, 1.5, 2, 0),
  );
  for (const interpolation of KINDS)
    expect((await resampleImg(labels, { ...target, interpolation, fillValue: -1 })).data[3]).toBe(-1);
});

it.each([
  [{ targetAffine: scaling(2, [500, 0, 0]), targetShape: [3, 3, 3] }, 'do not overlap'],
  [{ targetAffine: cube(8), interpolation: 'nearest' }, 'no voxel of the target falls on its values'],
])('warns when nothing is left with %#', async (options, message) => {
  await resampleImg(
    image([5, 5, 5], (x, y, z) => Number(x === 1 && y === 1 && z === 1)),
    options,
  );
  expect(warnings('VOXLEARN_EMPTY_RESULT')).toEqual([expect.stringContaining(message)]);
});

it.each([
  [{ targetShape: [2, 2, 2] }, 'needs a 4 × 4 targetAffine'],
  [{ targetAffine: cube(0) }, 'an invertible 3 × 3 or 4 × 4 matrix'],
  [{ targetAffine: scaling(2, [500, 0, 0]) }, 'does not overlap'],
  [{ targetAffine: cube(0.002) }, 'over the limit'],
  [{ interpolation: 'cubic' }, "one of 'continuous', 'linear', 'nearest'"],
])('refuses %#', async (options, message) => {
  await expect(resampleImg(volume, options)).rejects.toThrow(message);
});

it('inverts any affine', () => {
  const oblique = [
    [0, 2, 0.1, 5],
    [-3, 0, 0.4, -7],
    [0.2, 0.3, 4, 1],
    [0, 0, 0, 1],
  ];
  expectClose(compose(invert(oblique), oblique), IDENTITY, 1e-14);
});

it('transforms a point, or lists of coordinates', () => {
  expect(coordTransform(1, 2, 3, affine)).toEqual({ x: 6, y: 0, z: 8 });
  expect(coordTransform([1, 0], [2, 0], [3, 0], affine).x).toEqual(Float64Array.of(6, 8));
  expect(() => coordTransform([1], [2, 3], [4], affine)).toThrow('of one length');
});
