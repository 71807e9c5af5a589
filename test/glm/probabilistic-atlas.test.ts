import { expect, it } from 'vitest';
import { getClustersTable } from '../../src/index.js';
import { image, scaling, warnings } from '../support/index.js';

/** Two clusters along x: voxels 2 to 5 with a peak at 5, and voxel 10. */
const z = image([12, 1, 1], [0, 0, 4, 5, 6, 7, 0, 0, 0, 0, 4, 0]);
const insula = [90, 90, 90, 80, 60, 30, 0, 0, 0, 0, 0, 0];
const putamen = [0, 0, 0, 2, 30, 64, 0, 0, 0, 0, 0, 0];
const labels = ['Insula', 'Putamen'];

it.each([1, 100])("names clusters by a probabilistic atlas's likeliest regions, on a scale of %i", async (scale) => {
  const atlas = image(
    [24, 2, 2, 2],
    (x, y, z, map) => (scale * [insula, putamen][map][x >> 1]) / 100,
    scaling(1, [-0.4, -0.4, -0.4]),
  );
  const [first, second] = await getClustersTable(z, 3, { atlas, labels });
  expect(first).toMatchObject({
    'Peak Region': 'Putamen',
    'Peak Probabilities': '64% Putamen; 30% Insula',
    'Cluster Region': 'Insula',
    'Region Share': 0.75,
    'Cluster Probabilities': '65% Insula; 24% Putamen',
  });
  expect(second).toMatchObject({ 'Peak Region': null, 'Peak Probabilities': null, 'Cluster Probabilities': null });
  expect(warnings()).toEqual([]);
});

it('states no probabilities for maps that are none, and counts their names', async () => {
  const atlas = image(
    [12, 1, 1, 2],
    [...insula, ...putamen].map((value) => value / 10 - 1),
  );
  const [first] = await getClustersTable(z, 3, { atlas });
  expect(first['Peak Region']).toBe('1');
  expect(first).not.toHaveProperty('Peak Probabilities');
  await expect(getClustersTable(z, 3, { atlas, labels: ['Insula'] })).rejects.toThrow('2 maps');
});
