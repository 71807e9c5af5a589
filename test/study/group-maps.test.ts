import { expect, it } from 'vitest';
import { groupTest, groupTestMaps, nonParametricInference, prevalenceMaps, Random } from '../../src/index.js';
import { expectClose, image, warnings } from '../support/index.js';
import { isPlanted, noise, onMesh, seq, SHAPE } from './support.js';

const scoreAt = (subject) => {
  const values = noise(48, subject + 1);
  return (element) => 0.5 + 0.05 * values[element] + 0.2 * Number(isPlanted(element));
};
/** Two of twelve subjects lack the upper slice. */
const mapsWith = (gap) =>
  seq(12, (subject) =>
    image(
      SHAPE,
      seq(48, scoreAt(subject)).map((score, element) => (subject < 2 && element >= 24 ? gap : score)),
    ),
  );
const PLANTED = seq(48, isPlanted);
const found = ({ data }) => Array.from(data, (value) => value !== 0);
const TEST = { chance: 0.5, nPermutations: 499 };

it.each(['max', 'cluster', 'tfce'])(
  'finds the planted voxels by %s, also where two subjects lack them',
  async (correction) => {
    const { thresholdedImg, significant, tested } = await groupTestMaps(mapsWith(NaN), { ...TEST, correction });
    expect([found(thresholdedImg), significant, tested, warnings()]).toEqual([PLANTED, 12, 48, []]);
  },
);

it('takes a 0 for no data, and says so, unless masks make it a score', async () => {
  const { tImg, meanImg, coverageImg } = await groupTestMaps(mapsWith(0), TEST);
  const ofTen = await groupTest(
    seq(10, (subject) => scoreAt(subject + 2)(24)),
    TEST,
  );
  expectClose([tImg.data[24], meanImg.data[24], coverageImg.data[24]], [ofTen.t, ofTen.mean, 10], 1e-6);
  expect(warnings('VOXLEARN_PARTIAL_COVERAGE')).toEqual([expect.stringContaining('24 of the 48')]);
  const masks = seq(12, () => image(SHAPE, () => 1));
  expect((await groupTestMaps(mapsWith(0), { ...TEST, masks })).meanImg.data[24]).toBeCloseTo(
    (10 / 12) * ofTen.mean[0],
    6,
  );
  expect((await groupTestMaps(mapsWith(0), { ...TEST, minCoverage: 1 })).tested).toBe(24);
});

it('agrees with nonParametricInference, which leaves out what some subjects lack', async () => {
  const { tImg, logPImg } = await groupTestMaps(mapsWith(0), { ...TEST, minCoverage: 1 });
  const mask = image(SHAPE, () => 1);
  const other = await nonParametricInference(mapsWith(0), {
    mask,
    chance: 0.5,
    nPerm: 499,
    threshold: 0.01,
    randomState: 0,
  });
  expectClose(other.t, tImg, 1e-6);
  expectClose(other.logp_max_t.data.subarray(0, 24), logPImg.data.subarray(0, 24), 0.01);
  expect(warnings('VOXLEARN_PARTIAL_COVERAGE').at(-1)).toContain('left out of the test');
});

it('is not blinded by a voxel where every subject is perfect', async () => {
  const maps = mapsWith(NaN);
  for (const { data } of maps) data[0] = 1;
  expect(found((await groupTestMaps(maps, { ...TEST, correction: 'tfce' })).thresholdedImg)).toEqual(PLANTED);
});

it('holds its familywise error rate for clusters, with gaps', async () => {
  const random = new Random(0);
  let falsePositives = 0;
  for (let study = 0; study < 100; study++) {
    const maps = seq(8, (subject) => image(SHAPE, (x) => (subject === x ? NaN : random.normal())));
    const options = { chance: 0, nPermutations: 39, correction: 'cluster', clusterThreshold: 0.05, randomState: study };
    if ((await groupTestMaps(maps, options)).significant > 0) falsePositives++;
  }
  expect(falsePositives).toBeGreaterThan(0);
  expect(falsePositives).toBeLessThanOrEqual(10);
});

it('tests the mean and the prevalence on a surface', async () => {
  const maps = seq(10, (subject) => onMesh(1, scoreAt(subject)));
  const shuffled = seq(10, (subject) => {
    const values = noise(48 * 9, 50 + subject);
    return onMesh(9, (vertex, frame) => 0.5 + 0.05 * values[48 * frame + vertex]);
  });
  const sides = ({ data }) => [...found(data.left), ...found(data.right)];
  const group = await groupTestMaps(maps, { ...TEST, correction: 'tfce' });
  expect(sides(group.thresholdedImg)).toEqual(PLANTED);
  expect((await group.generateReport()).methods).toContain('48 vertices');
  const { lowerBoundImg, significant } = await prevalenceMaps(maps, shuffled, { nPermutations: 499 });
  expect([significant, lowerBoundImg.data.left.data[0] > 0.6]).toEqual([12, true]);
});

it('warns of accuracies that are tested against 0, and refuses too few flips', async () => {
  await groupTestMaps(mapsWith(NaN), { nPermutations: 19 });
  expect(warnings()).toEqual(['VOXLEARN_MISLEADING_SCORE']);
  await expect(groupTestMaps(mapsWith(NaN), { nPermutations: 9 })).rejects.toThrow('Set nPermutations to 19');
});
