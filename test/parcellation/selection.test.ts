import { expect, it } from 'vitest';
import { Monitor } from '../../src/core/monitor.js';
import { layerOf } from '../../src/image/mask.js';
import { applyMask, Matrix, Random, scoreAtlas, selectParcellation } from '../../src/index.js';
import { patchesOf } from '../../src/parcellation/geometry.js';
import { correctStabilities } from '../../src/parcellation/selection/null-stability.js';
import { drawNoise, NoiseProfile } from '../../src/parcellation/selection/smooth-noise.js';
import { expectClose, image, scaling, warnings } from '../support/index.js';
import { onRings, ring } from '../support/shapes.js';
import { correlation, onGreyordinates, parcelSignals, parcelsRun, SHAPE, smoothNoise } from './planted.js';
import { BLOCKS, BOX } from './support.js';

const options = { mask: BOX, smoothingFwhm: null, methods: ['ward'], nParcels: [3, 6, 12, 40] };
const SIXTHS = image(SHAPE, (x, y) => 1 + Number(x >= 3) + Number(x >= 7) + 3 * Number(y >= 5), scaling(4));

it.each([1, 2])('finds a planted number of parcels (seed %i)', async (seed) => {
  const { best, verdict } = await selectParcellation(
    [seed, seed + 10].map((run) => parcelsRun(SIXTHS, run, { volumes: 30 })),
    options,
  );
  expect(best.nParcels).toBe(6);
  expect(verdict).toContain('ward with 6 parcels');
  expect(warnings()).toEqual([]);
});

it.each([1, 3])('finds nothing in smooth noise, whose stability rises with the size (seed %i)', async (seed) => {
  const { table, best } = await selectParcellation(
    await Promise.all([seed, seed + 10].map((run) => smoothNoise(run, 8))),
    options,
  );
  expect(table[3].stability).toBeGreaterThan(table[0].stability + 0.05);
  expect(Math.abs(table[3].correctedStability)).toBeLessThan(0.08);
  expect(best).toBeNull();
  expect(warnings()).toEqual(['VOXLEARN_NO_STRUCTURE']);
});

it('draws noise with the correlations of the data along each axis, white part included', async () => {
  const [smooth, white] = await Promise.all([smoothNoise(1, [14, 9, 7], 150), smoothNoise(2, 0, 150)]);
  const signals = await applyMask(
    image(
      [...SHAPE, 150],
      smooth.data.map((value, at) => 50 + 6 * value + white.data[at]),
      scaling(4),
    ),
    BOX,
  );
  const profile = new NoiseProfile(await patchesOf(layerOf(BOX, 'the mask'), null), 480);
  await profile.add(signals);
  const noise = await drawNoise(await profile.model(new Monitor()), 150, new Random(0), new Monitor());
  const inner = Array.from({ length: 480 }, (_, column) => column).filter(
    (column) => column % 6 < 4 && column % 48 < 36 && column < 384,
  );
  const atLag = (X, lag) =>
    inner.reduce((total, column) => total + correlation(X.getColumn(column), X.getColumn(column + lag)), 0) /
    inner.length;
  for (const lag of [1, 2, 6, 12, 48, 96]) expect(Math.abs(atLag(noise, lag) - atLag(signals, lag))).toBeLessThan(0.04);
  expectClose(noise.mean(), 50, 1e-3);
});

it('corrects a stability by the mean of the null, and its p-value for the rows', () => {
  const pairs = [
    [0.1, 0.5],
    [0.2, 0.5],
    [0.3, 0.8],
  ];
  const [first, second] = correctStabilities([0.6, 0.5], pairs);
  expectClose([first.nullStability, first.correctedStability, second.correctedStability], [0.2, 0.5, -0.25]);
  expectClose(first.nullUpper, 0.29);
  // The third pair stands out more in the second row than the data do in the first.
  expect([first.pValue, second.pValue]).toEqual([0.5, 1]);
});

it('draws a null on a mesh, and for CIFTI only if it is given one', async () => {
  const signals = parcelSignals(
    Array.from({ length: 96 }, (_, vertex) => Math.floor(vertex / 16)),
    1,
    { volumes: 24, level: 0.3 },
  );
  const settings = { smoothingFwhm: null, methods: ['kmeans'], nParcels: [3, 6, 20] };
  expect((await selectParcellation(onRings(Matrix.from(signals.transpose())), settings)).best.nParcels).toBe(6);
  const { best, verdict, table } = await selectParcellation(onGreyordinates(signals), settings);
  expect([best, table[0].nullStability]).toEqual([null, null]);
  expect(verdict).toContain('set mesh');
  const mesh = { left: ring(14), right: ring(9) };
  expect((await selectParcellation(onGreyordinates(signals), { ...settings, mesh })).best.nParcels).toBe(6);
});

it("gives an atlas the mean correlation within its parcels, weighted by the parcels' sizes", async () => {
  const atlas = image([7, 1, 1], [4, 4, 4, 9, 9, 0, 2]);
  const signals = parcelSignals(atlas.data, 1, { volumes: 10 });
  const r = (a, b) => correlation(signals.getColumn(a), signals.getColumn(b));
  const first = (r(0, 1) + r(0, 2) + r(1, 2)) / 3;
  const { homogeneity, table } = await scoreAtlas(image([7, 1, 1, 10], signals.data), atlas);
  expectClose(homogeneity, (3 * first + 2 * r(3, 4)) / 5, 1e-6);
  expectClose(
    table.map((row) => row.homogeneity),
    [NaN, first, r(3, 4)],
    1e-6,
  );
});

it('ranks the right atlas over a wrong one, and over random parcels', async () => {
  const runs = [1, 2].map((run) => parcelsRun(SIXTHS, run, { volumes: 30 }));
  const right = await scoreAtlas(runs, SIXTHS);
  expect(right.randomHomogeneity).toHaveLength(20);
  expect(right.homogeneity).toBeGreaterThan(Math.max(...right.randomHomogeneity) + 0.1);
  const { atlases, table } = await selectParcellation(runs, {
    ...options,
    nNull: 0,
    atlases: { right: SIXTHS, wrong: BLOCKS },
  });
  expect(atlases).toMatchObject([
    { name: 'right', nParcels: 6 },
    { name: 'wrong', nParcels: 8 },
  ]);
  expectClose(atlases[0].homogeneity, right.homogeneity);
  expect(table[1].homogeneity).toBeGreaterThan(table[0].homogeneity + 0.1);
  expect(atlases[1].homogeneity).toBeLessThan(right.homogeneity - 0.1);
});
