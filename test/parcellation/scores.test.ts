// The numbers that describe a parcellation, against values worked out by hand.
import { expect, it } from 'vitest';
import { adjustedRandScore, indexImg, Parcellations, selectParcellation } from '../../src/index.js';
import { expectClose, image } from '../support/index.js';
import { blocksRun, BOX } from './support.js';

const frames = (...rows) => image([4, 1, 1, rows.length], rows.flat());
// Its parcels, and its components, are the first two voxels and the last two.
const pairs = await new Parcellations({
  method: 'ward',
  nParcels: 2,
  mask: frames([1, 1, 1, 1]),
  smoothingFwhm: null,
}).fit(frames([3, 3, 0, 0], [0, 0, 1, 1]));

it("gives the variance over time that the parcels' means explain, and for one volume that over the voxels", async () => {
  // About their means the volumes are ±[1, 2, 2, −2], and the parcels' means are ±[1.5, 0].
  expectClose(await pairs.explainedVariance(frames([1, 3, 0, 10], [3, 7, 4, 6])), 4.5 / 13);
  // About its mean the volume is [−4, −2, 0, 6], and the parcels' means are [−3, 3].
  expectClose(await pairs.explainedVariance(frames([1, 3, 5, 11])), 36 / 56);
});

it('gives the singular value of each component, and the share of the sum of squares that it explains', async () => {
  expectClose(pairs.variance_, [3 * Math.SQRT2, Math.SQRT2], 1e-9);
  expectClose(await pairs.score(frames([2, 2, 0, 0], [0, 0, 2, 0]), { perComponent: true }), [8 / 12, 2 / 12], 1e-6);
});

it('selects by the mean over the two halves of a run, each tested on the other', async () => {
  const options = { mask: BOX, smoothingFwhm: null };
  const run = blocksRun(1, { volumes: 9, level: 0.5 });
  const halves = [await indexImg(run, [0, 1, 2, 3]), await indexImg(run, [4, 5, 6, 7, 8])];
  const { table, mostAccurate, mostStable } = await selectParcellation(run, {
    ...options,
    methods: ['ward'],
    nParcels: [8, 200],
    nNull: 0,
  });
  for (const { nParcels, explainedVariance, stability } of table) {
    const [first, second] = await Promise.all(
      halves.map((half) => new Parcellations({ ...options, method: 'ward', nParcels }).fit(half)),
    );
    expectClose(
      explainedVariance,
      ((await first.explainedVariance(halves[1])) + (await second.explainedVariance(halves[0]))) / 2,
    );
    expectClose(stability, adjustedRandScore(first.labelsImg_.data, second.labelsImg_.data));
  }
  expect([mostAccurate.nParcels, mostStable.nParcels]).toEqual([200, 8]);
});
