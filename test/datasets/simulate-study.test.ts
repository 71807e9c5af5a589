import { expect, it } from 'vitest';
import { Decoder, indexImg, simulateStudy } from '../../src/index.js';

const small = { nSubjects: 2, nRuns: 4, voxelSize: 10 };
const total = (values) => values.reduce((a, b) => a + b, 0);

it('follows its seed, and gives each subject its own noise', async () => {
  const [study, again, other] = await Promise.all(
    [1, 1, 2].map((randomState) => simulateStudy({ ...small, nRuns: 1, randomState })),
  );
  const same = (a, b) => Buffer.from(a.bold.data.buffer).equals(Buffer.from(b.bold.data.buffer));
  expect(
    [again.subjects[0], other.subjects[0], study.subjects[1]].map((subject) => same(subject, study.subjects[0])),
  ).toEqual([true, false, false]);
});

it('has a brain of about 1.9 litres, and one block of each class in each run', async () => {
  const { mask, subjects } = await simulateStudy({ ...small, classes: ['a', 'b', 'c'], volumesPerBlock: 2 });
  const [{ bold, labels, runs }] = subjects;
  expect(total(mask.data) / 1000).toBeCloseTo(1.9, 0.7);
  expect(bold.shape).toEqual([...mask.shape, 24]);
  expect(labels.filter((_, volume) => runs[volume] === 3).sort()).toEqual([...'aabbcc']);
});

it('is decoded across subjects, by weights that lie in the known regions', async () => {
  const { mask, regions, subjects } = await simulateStudy({ ...small, effectSize: 1.5 });
  const decoder = await new Decoder({ mask }).fit(subjects[0].bold, subjects[0].labels, { groups: subjects[0].runs });
  const weights = decoder.masker_.inverseTransform(decoder.coef_.data).data;
  const strongest = [...weights.keys()].sort((a, b) => weights[a] - weights[b]);
  expect(strongest.slice(0, 5).map((voxel) => regions.face.data[voxel])).toEqual([1, 1, 1, 1, 1]);
  expect(strongest.slice(-5).map((voxel) => regions.house.data[voxel])).toEqual([1, 1, 1, 1, 1]);
  expect(await decoder.score(subjects[1].bold, subjects[1].labels)).toBeGreaterThan(0.95);
});

it('has nothing to find without an effect', async () => {
  const { mask, subjects } = await simulateStudy({
    ...small,
    nSubjects: 1,
    nRuns: 24,
    volumesPerBlock: 4,
    effectSize: 0,
  });
  const [{ bold, labels, runs }] = subjects;
  const half = (early) => [
    runs.map((run) => run < 8 === early),
    labels.filter((_, volume) => runs[volume] < 8 === early),
  ];
  const [train, trainLabels] = half(true);
  const [test, testLabels] = half(false);
  const decoder = await new Decoder({ mask, cv: 2 }).fit(await indexImg(bold, train), trainLabels);
  expect(Math.abs((await decoder.score(await indexImg(bold, test), testLabels)) - 0.5)).toBeLessThan(0.2);
});
