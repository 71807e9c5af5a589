import { describe, expect, it } from 'vitest';
import {
  adjustedRandScore,
  CiftiImage,
  indexImg,
  Matrix,
  NiftiLabelsMasker,
  NiftiMasker,
  Parcellations,
  selectParcellation,
} from '../../src/index.js';
import { expectClose, flatten, image, noise, noiseMatrix, recorded, scaling, warnings } from '../support/index.js';
import { head, onRings } from '../support/shapes.js';
import {
  blockAt,
  BLOCKS,
  blocksRun,
  BOX,
  CONNECTED,
  countComponents,
  expectSamePartition,
  METHODS,
} from './support.js';

const peer = recorded('parcellation');
const run = (seed) => image([7, 6, 5, 14 - 2 * seed], noise(210 * (14 - 2 * seed), seed), scaling(4));
const mask = image([7, 6, 5], (x, y) => Number(x + y > 0), scaling(4));
const plain = (method, nParcels, options = {}) =>
  new Parcellations({ method, nParcels, mask: BOX, smoothingFwhm: null, ...options });
const distinct = (img) => [...new Set(img.data)].filter(Boolean).sort((a, b) => a - b);
const oneTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
const labelsOf = async (model) =>
  (await new NiftiMasker({ maskImg: model.maskImg_ }).fitTransform(model.labelsImg_)).data;

describe('beside nilearn', () => {
  it.each(peer.cases)('gives its parcels, signals and score for $options on $seeds', async (expected) => {
    const model = await new Parcellations({ mask, ...expected.options }).fit(expected.seeds.map(run));
    const labels = model.labelsImg_.data;
    expectSamePartition(labels, expected.labels);
    const theirColumns = distinct(model.labelsImg_).map((label) => expected.labels[labels.indexOf(label)] - 1);
    expectClose(
      await model.transform(run(4)),
      expected.signals.map((row) => theirColumns.map((column) => row[column])),
      1e-6,
    );
    expectClose(await model.score(run(4)), expected.score, 1e-5);
    expect(warnings()).toEqual(['VOXLEARN_MISLEADING_SCORE']);
  });

  it('gives its parcels on a surface, but keeps the hemispheres apart', async () => {
    const model = await new Parcellations({ method: 'ward', smoothingFwhm: null }).fit(onRings(noiseMatrix(96, 8)));
    const cuts = oneTo(20).map((more) => model.cut(1 + more).labelsImg_.data);
    const { left, right } = cuts.find((cut) => distinct(cut.left).length === 7);
    expectSamePartition(left.data, peer.leftRing);
    expect(distinct(right)[0]).toBe(8);
  });
});

describe.each(METHODS)('%s', (method) => {
  it('gives exactly nParcels, connected where the method promises it', async () => {
    for (const nParcels of [1, 7, 64, 250, 480]) {
      const model = await plain(method, nParcels).fit(blocksRun(1, { level: 1 }));
      expect(distinct(model.labelsImg_)).toEqual(oneTo(nParcels));
      if (CONNECTED.includes(method))
        expect(countComponents(await labelsOf(model), model.connectivity_)).toBe(nParcels);
      else expect(model.connectivity_).toBeNull();
    }
  });

  it('keeps planted blocks apart', async () => {
    const model = await plain(method, 24).fit(blocksRun(1));
    const pairs = new Set(Array.from(model.labelsImg_.data, (label, voxel) => 10 * label + BLOCKS.data[voxel]));
    expect(pairs.size).toBe(24);
  });

  it('takes a single volume, and constant voxels', async () => {
    const half = image([10, 8, 6, 9], (x, y, z, t) => (x < 5 ? 7 : Math.sin(t * (1 + y) + z)), scaling(4));
    expect(distinct((await plain(method, 9, { standardize: true }).fit(half)).labelsImg_)).toEqual(oneTo(9));
    expect(distinct((await plain(method, 9).fit(await indexImg(blocksRun(1), 0))).labelsImg_)).toEqual(oneTo(9));
  });

  it('parcellates a surface', async () => {
    const model = new Parcellations({ method, nParcels: 10 });
    const signals = await model.fitTransform(onRings(noiseMatrix(96, 8)));
    expect([signals.rows, signals.columns]).toEqual([8, 10]);
    expect(model.inverseTransform(signals).data.right.columns).toBe(8);
  });
});

describe('the reduction', () => {
  it('drops the components that cleaning has emptied', async () => {
    const confounds = noiseMatrix(8, 2, 7);
    const model = await plain('ward', 8, { detrend: true }).fit(blocksRun(1, { level: 1 }), { confounds });
    expect(model.components_.rows).toBe(4);
    expect(model.variance_).toHaveLength(4);
  });

  it('tells a few voxels apart by their distances, however many volumes there are', async () => {
    const signals = noise(150);
    const jitter = noise(600, 2);
    const values = (x, y, z, t) => signals[3 * t + Math.floor(x / 2)] + 0.05 * jitter[x + 6 * (y + 2 * t)];
    const model = await plain('kmeans', 3, { mask: image([6, 2, 1], () => 1) }).fit(image([6, 2, 1, 50], values));
    expectSamePartition(model.labelsImg_.data, [1, 1, 2, 2, 3, 3, 1, 1, 2, 2, 3, 3]);
  });

  it('finds what many subjects share, though their stack is reduced along the way', async () => {
    const subjects = oneTo(14).map((seed) => blocksRun(seed, { volumes: 60, level: 0.5 }));
    const model = await plain('ward', 8).fit(subjects);
    expect(model.components_.rows).toBe(200);
    expectClose(model.variance_.slice(0, 8), Array(8).fill(Math.sqrt(14)), 0.02);
    expect(model.variance_[8]).toBeLessThan(2.5);
  });

  it('gives orthonormal components from more volumes than it decomposes exactly', async () => {
    const long = image([10, 10, 7, 620], noise(434_000), scaling(4));
    const { components_ } = await plain('rena', 8, { mask: image([10, 10, 7], () => 1, scaling(4)) }).fit(long);
    const rows = components_.to2DArray().filter((_, row) => row % 66 === 0);
    const products = rows.map((a) => rows.map((b) => a.reduce((sum, value, voxel) => sum + value * b[voxel], 0)));
    expectClose(
      products,
      rows.map((_, a) => rows.map((__, b) => Number(a === b))),
      1e-5,
    );
  });
});

describe('a fitted parcellation', () => {
  it('cleans as a labels masker does, with confounds and censoring for each subject', async () => {
    const options = { detrend: true, standardize: true, smoothingFwhm: 5 };
    const imgs = [blocksRun(1), blocksRun(2)];
    const extras = { confounds: [null, noiseMatrix(8, 1)], sampleMask: [null, [0, 1, 2, 4, 5, 7]] };
    const model = plain('ward', 8, options);
    const signals = await model.fitTransform(imgs, extras);
    const masker = new NiftiLabelsMasker({ ...options, labelsImg: model.labelsImg_ });
    expect(signals.map(({ rows }) => rows)).toEqual([8, 6]);
    expectClose(
      signals[1],
      await masker.fitTransform(imgs[1], { confounds: extras.confounds[1], sampleMask: extras.sampleMask[1] }),
    );
    expect(model.inverseTransform(signals).map(({ shape }) => shape[3])).toEqual([8, 6]);
  });

  it('cuts its tree to what a new fit gives, and stays as it was', async () => {
    const model = await plain('average', 5).fit(blocksRun(1, { level: 1 }));
    const refitted = await plain('average', 40).fit(blocksRun(1, { level: 1 }));
    expect(model.cut(40).labelsImg_.data).toEqual(refitted.labelsImg_.data);
    expect([model.nElements_, model.cut(40).getParams().nParcels]).toEqual([5, 40]);
    expect(() => model.cut(481)).toThrow('is 481, but the mask has only 480 voxels');
    expect(() => model.cut(2.5)).toThrow('cut was given 2.5');
    const flat = await plain('kmeans', 5).fit(blocksRun(1));
    expect(() => flat.cut(2)).toThrow("The method 'kmeans' builds no tree");
  });

  it('explains the variance that the means of its parcels hold', async () => {
    const model = await plain('ward', 8).fit(blocksRun(1));
    expectSamePartition(model.labelsImg_.data, BLOCKS.data);
    expectClose(await model.explainedVariance(blocksRun(2, { level: 0 })), 1, 1e-6);
    expectClose(await model.explainedVariance(blocksRun(2, { volumes: 200, level: 1 })), 0.5 + 0.5 / 60, 0.03);
  });

  it("lists each parcel's size, centre and region", async () => {
    const model = await plain('ward', 8).fit(blocksRun(1));
    const atlas = image([10, 8, 6], (x, y) => Number(x < 4) + 2 * Number(x >= 5 && y >= 4), scaling(4));
    const table = await model.getParcelsTable({ atlas, labels: ['background', 'left', 'front right'] });
    expect(table[0]).toEqual({ index: 1, size: 60, volume: 3840, x: 8, y: 6, z: 4, name: 'left', share: 0.8 });
    expect(table.map(({ name }) => name).sort()).toEqual([
      'front right',
      'front right',
      ...Array(4).fill('left'),
      null,
      null,
    ]);
  });
});

describe('other inputs', () => {
  it('finds the mask of a group', async () => {
    const model = await new Parcellations({ method: 'rena', nParcels: 9 }).fit([head(), head({ seed: 2 })]);
    expect(Array.from(model.labelsImg_.data, (label) => Number(label > 0))).toEqual(flatten(model.maskImg_));
    expect(model.masker_.getParams().smoothingFwhm).toBe(4);
  });

  it('brings subjects on other grids to the mask', async () => {
    const signals = noise(64, 3);
    const fine = image([20, 16, 12, 8], (x, y, z, t) => signals[8 * t + blockAt(x / 2, y / 2, z / 2)], scaling(2));
    const model = await plain('kmeans', 8).fit([blocksRun(1, { level: 0 }), fine]);
    expect(adjustedRandScore(model.labelsImg_.data, BLOCKS.data)).toBe(1);
  });

  it('clusters a CIFTI file by k-means alone', async () => {
    const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [0, 1, 3, 4], vertexCount: 5 }];
    const img = new CiftiImage({
      brainModels,
      data: [
        [1, 5, 1.1, 5],
        [0, 3, 0, 3.1],
        [2, 1, 2, 1],
        [7, 0, 7, 0],
      ],
    });
    const model = await new Parcellations({ method: 'kmeans', nParcels: 2 }).fit(img);
    expectSamePartition(flatten(model.labelsImg_.data), [1, 2, 1, 2]);
    expect(warnings()).toEqual([]);
    expect((await model.clone().setParams({ smoothingFwhm: 4 }).fit(img)).labelsImg_).toEqual(model.labelsImg_);
    expect(warnings()).toEqual(['VOXLEARN_IGNORED_OPTION']);
    await expect(model.clone().setParams({ smoothingFwhm: 6 }).fit(img)).rejects.toThrow('CIFTI');
    await expect(model.setParams({ method: 'ward' }).fit(img)).rejects.toThrow('a CIFTI file holds no mesh');
  });
});

describe('bad input', () => {
  const stripes = image([10, 8, 6], (x) => x % 2, scaling(4));

  it.each(CONNECTED)('%s keeps the pieces of a mask apart, or says how many there are', async (method) => {
    await expect(plain(method, 4, { mask: stripes }).fit(blocksRun(1))).rejects.toThrow(
      'nParcels is 4, but the mask is in 5 pieces',
    );
    const model = await plain(method, 5, { mask: stripes }).fit(blocksRun(1));
    expectSamePartition(model.labelsImg_.data, image([10, 8, 6], (x) => x * (x % 2)).data);
  });

  it.each([
    [() => plain(null, 4).fit(blocksRun(1)), 'Parcellations has no method'],
    [() => plain('kmeans', 481).fit(blocksRun(1)), 'nParcels is 481, but the mask has only 480 voxels'],
    [() => plain('ward', 4).fit(image([10, 8, 6, 3], () => 0, scaling(4))), 'there is nothing to cluster'],
    [() => plain('ward', 4, { mask: null }).fit([head(), blocksRun(1)]), '10 × 8 × 6'],
    [() => plain('ward', 4).fit([blocksRun(1), blocksRun(2)], { confounds: [null, new Matrix(5, 1)] }), '5 rows'],
    [
      () => plain('ward', 4, { mask: new NiftiLabelsMasker({ labelsImg: BLOCKS }) }).fit(blocksRun(1)),
      'regions of its own',
    ],
  ])('is refused %#', async (fit, message) => {
    await expect(fit()).rejects.toThrow(message);
  });
});

describe('selectParcellation', () => {
  const options = { mask: BOX, smoothingFwhm: null, methods: ['ward', 'kmeans'], nParcels: [3, 8, 40] };

  it.each([
    ['subjects', oneTo(4).map((seed) => blocksRun(seed, { volumes: 4, level: 0.1 })), 2],
    ['one run', blocksRun(1, { volumes: 16, level: 0.1 }), 1],
  ])('finds the planted size the most stable, on %s', async (_, imgs, nSplits) => {
    const { table, mostStable } = await selectParcellation(imgs, { ...options, nSplits, nNull: 0 });
    expect(table.map(({ method, nParcels }) => `${method} ${nParcels}`)).toEqual(
      options.methods.flatMap((method) => options.nParcels.map((size) => `${method} ${size}`)),
    );
    expect(mostStable).toMatchObject({ nParcels: 8, stability: 1 });
    expect(table[0].explainedVariance).toBeLessThan(0.6);
    expect(table[1].explainedVariance).toBeGreaterThan(0.95);
  });

  it('scores noise at chance, since the halves are held out', async () => {
    const imgs = [1, 777].map((seed) => image([10, 8, 6, 40], noise(19_200, seed), scaling(4)));
    const { table } = await selectParcellation(imgs, { ...options, methods: ['kmeans'], nParcels: [48], nNull: 0 });
    expectClose(table[0].explainedVariance, 0.1, 0.1);
    expect(Math.abs(table[0].stability)).toBeLessThan(0.02);
  });

  it('refuses a run that is too short to halve', async () => {
    await expect(selectParcellation(blocksRun(1, { volumes: 3 }), options)).rejects.toThrow(
      '3 volumes, which cannot be halved',
    );
  });
});
