// Every estimator refuses by the headers what would not fit. The files here are sparse, and the machine is said to be small.
import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import * as V from '../../src/index.js';
import { Series } from '../../src/image/series.js';
import { threadsWithinMemory } from '../../src/maskers/footprint.js';
import { image, noiseMatrix, scaling, temporaryFile } from '../support/index.js';

const SHAPE = [32, 32, 16];
const VOXELS = 32 * 32 * 16;
const mask = image(SHAPE, new Uint8Array(VOXELS).fill(1), scaling(5));

/** 64 KiB for each volume. */
async function sparseSeries(volumes) {
  const path = temporaryFile('bold.nii');
  await V.saveImg(image([...SHAPE, 2], new Float32Array(2 * VOXELS), scaling(5), Float32Array), path);
  const file = openSync(path, 'r+');
  writeSync(file, Int16Array.of(volumes), 0, 2, 48);
  ftruncateSync(file, 352 + 4 * VOXELS * volumes);
  closeSync(file);
  return path;
}

const labelsOf = (length) => Array.from({ length }, (_, index) => index % 2);
const designOf = (rows) => ({ designMatrices: Object.assign(noiseMatrix(rows, 2), { names: ['a', 'b'] }) });
const unscreened = { mask, screeningPercentile: 100 };

async function expectEarlyRefusal(work, volumes, message) {
  const path = await sparseSeries(volumes);
  const reading = vi.spyOn(Series.prototype, 'volumes');
  await expect(work(path).then(() => null)).rejects.toThrow(message);
  expect(reading.mock.contexts.filter(({ length }) => length > 1)).toEqual([]);
}

it.each([
  ['a masker', 2000, (path) => new V.NiftiMasker({ maskImg: mask }).fitTransform(path)],
  ['a masker of subjects', 500, (path) => new V.MultiNiftiMasker({ maskImg: mask }).fitTransform(Array(4).fill(path))],
  ['applyMask', 2000, (path) => V.applyMask(path, mask)],
  ['a decoder', 2000, (path) => new V.Decoder(unscreened).fit(path, labelsOf(2000))],
  ['a decoder that screens', 9000, (path) => new V.Decoder({ mask }).fit(path, labelsOf(9000))],
  ['FREM', 800, (path) => new V.FREMClassifier({ mask }).fit(path, labelsOf(800))],
  ['a nested score', 12_000, (path) => V.evaluateDecoder(new V.Decoder(unscreened), path, labelsOf(12_000))],
  [
    'a nested score of fewer samples',
    3000,
    (path) => V.evaluateDecoder(new V.Decoder(unscreened), path, labelsOf(3000)),
  ],
  ['a searchlight', 2000, (path) => new V.SearchLight({ maskImg: mask }).fit(path, labelsOf(2000))],
  ['an encoder', 800, (path) => new V.VoxelwiseEncoder({ mask }).fit(path, noiseMatrix(800, 300))],
  ['a parcellation', 2000, (path) => new V.Parcellations({ method: 'ward', mask }).fit(path)],
  ['an alignment', 300, (path) => new V.TemplateAlignment({ mask, nPieces: 100 }).fit(Array(4).fill(path))],
  ['a pairwise alignment', 500, (path) => new V.PairwiseAlignment({ mask, nPieces: 100 }).fit(path, path)],
  ['a first level', 2000, (path) => new V.FirstLevelModel({ maskImg: mask }).fit(path, designOf(2000))],
  [
    'a first level that keeps its runs',
    500,
    (path) =>
      new V.FirstLevelModel({ maskImg: mask, minimizeMemory: false }).fit(Array(4).fill(path), {
        designMatrices: Array(4).fill(designOf(500).designMatrices),
      }),
  ],
  [
    'a second level',
    2000,
    async (path) => (await new V.SecondLevelModel({ maskImg: mask }).fit(path)).computeContrast(),
  ],
  ['connectomes', 2, () => new V.ConnectivityMeasure().fit(Array(1000).fill(noiseMatrix(5, 100)))],
])('%s refuses what the memory cannot hold, before reading it', async (_, volumes, work) => {
  vi.spyOn(process, 'constrainedMemory').mockReturnValue(100 * 2 ** 20);
  await expectEarlyRefusal(work, volumes, /would need [\d.]+ [MG]iB of memory, and this machine has 100 MiB\. \w/);
});

it.each([
  ['fit', (decoder, path) => decoder.fit(path, labelsOf(15_000))],
  ['the nested score', (decoder, path) => V.evaluateDecoder(decoder, path, labelsOf(15_000))],
])('%s refuses an L1 penalty at a size that only iteration can solve', async (_, work) => {
  const decoder = new V.Decoder({ ...unscreened, estimator: 'svc_l1' });
  await expectEarlyRefusal(
    (path) => work(decoder, path),
    15_000,
    "for the estimator 'svc_l1' one of the two must be at most 10,000",
  );
});

it('runs no more threads than fit', () => {
  vi.spyOn(process, 'constrainedMemory').mockReturnValue(2 ** 30);
  const parallel = { nJobs: -1, executor: null, memory: null };
  expect(threadsWithinMemory(parallel, 2 ** 29, 2 ** 29 + 1).nJobs).toBe(1);
  expect(threadsWithinMemory(parallel, 2 ** 10)).toBe(parallel);
});
