import { symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { afniFiles, afniHead } from '../support/afni.js';
import { expectClose, image, recorded, temporaryFile } from '../support/index.js';

const datasets = recorded('formats').afniDatasets;
const brikOf = ({ brik }) => Buffer.from(brik, 'base64');
const SHORTS = Int16Array.of(1, 2, 3, 4, 5, 6, 7, 8);
const dataset = (attributes = {}, brik = SHORTS, ending?) =>
  afniFiles(afniHead({ DATASET_RANK: [3, 4], ...attributes }), brik, ending);

it.each(datasets)('reads what nibabel does from an oblique dataset of $dtype', async (example) => {
  const { shape, affine, data } = await vl.loadImg(`${afniFiles(example.head, brikOf(example))}.HEAD`);
  expect([shape, [...data]]).toEqual([example.values.shape, example.values.data]);
  expectClose(affine, example.values.affine);
});

it.each([
  ['', '.BRIK'],
  ['.', '.BRIK'],
  ['.BRIK', '.BRIK'],
  ['.HEAD', '.BRIK.gz'],
  ['.BRIK', '.BRIK.gz'],
  ['.BRIK.gz', '.BRIK.gz'],
])('opens the prefix and view with "%s" after it, beside a %s', async (given, ending) => {
  const prefix = dataset({}, ending.endsWith('gz') ? gzipSync(SHORTS) : SHORTS, ending);
  expect((await vl.loadImg(prefix + given)).data).toEqual(SHORTS);
});

it('does not take voxels that begin as gzip does for compressed ones', async () => {
  const brik = Uint8Array.of(0x1f, 0x8b);
  expect(await vl.loadImg(dataset({ DATASET_RANK: [3, 1], BRICK_TYPES: [0] }, brik))).toMatchObject({
    shape: [2, 1, 1],
    data: brik,
  });
});

it('streams sub-bricks of several types and scale factors through a masker', async () => {
  const bricks = [Uint8Array.of(1, 2), Float32Array.of(0.5, -1), Int16Array.of(-3, 4), Int32Array.of(2 ** 30 + 1, 6)];
  const path = dataset(
    { BRICK_TYPES: [0, 3, 1, 2], BRICK_FLOAT_FACS: [0, 0, 0.25, 0] },
    Buffer.concat(bricks.map(({ buffer }) => Buffer.from(buffer))),
  );
  const maskImg = await vl.newImgLike(path, [1, 1]);
  const signals = await new vl.NiftiMasker({ maskImg }).fitTransform(path, { sampleMask: [0, 2, 3] });
  expect([...signals.data]).toEqual([1, 2, -0.75, 1, 2 ** 30 + 1, 6]);
  expect((await vl.loadImg(`${path}[0,1]`)).data).toEqual(Float32Array.of(1, 2, 0.5, -1));
});

it('places an old dataset by its orientation, origin and steps', async () => {
  // The axes run from the front to the back, from the top down, and from left to right.
  const path = dataset({ ORIENT_SPECIFIC: [3, 5, 1], ORIGIN: [-10, 20, 30], DELTA: [1, -2, -3] });
  expect((await vl.loadImg(path)).affine).toEqual([
    [0, 0, 3, -30],
    [-1, 0, 0, 10],
    [0, -2, 0, 20],
    [0, 0, 0, 1],
  ]);
});

it.each([
  [{ SCENE_DATA: [0], TEMPLATE_SPACE: 'ORIG' }, { sformCode: 1 }],
  [{ SCENE_DATA: [1] }, { sformCode: 2 }],
  [{ SCENE_DATA: [2], TEMPLATE_SPACE: 'TT_N27' }, { sformCode: 3 }],
  [{ SCENE_DATA: [2], TEMPLATE_SPACE: 'MNI_2009c_asym' }, { sformCode: 4 }],
  [{ SCENE_DATA: [2], TEMPLATE_SPACE: 'NMT2' }, { sformCode: 5 }],
  [
    { TAXIS_NUMS: [4, 0, 77001], TAXIS_FLOATS: [0, 800] },
    { timeStep: 800, timeUnit: 'msec' },
  ],
  [
    { TAXIS_NUMS: [4, 0, 77002], TAXIS_FLOATS: [0, 2.5] },
    { timeStep: 2.5, timeUnit: 'sec' },
  ],
  [{ HISTORY_NOTE: `é${afniHead({ SCENE_DATA: [2] })}` }, { sformCode: 0, timeUnit: null }],
])('takes its header from the attributes %#', async (attributes, header) => {
  expect((await vl.loadImg(dataset(attributes))).header).toMatchObject(header);
});

describe('a bucket', () => {
  const BRICK_LABS = 'Full_Fstat~é#0_Coef~é#0_Tstat~r';
  const intentOf = ({ header }) => [header.intentCode, ...header.intentParameters];

  it.each([
    { BRICK_STATAUX: [0, 4, 2, 3, 96, 2, 3, 1, 96, 3, 2, 3, 100, 1, 3] },
    { BRICK_STATSYM: 'Ftest(3,96);none;Ttest(96);Correl(96)' },
  ])("gives each sub-brick's statistic as its intent %#", async (statistics) => {
    const path = dataset({ BRICK_LABS, ...statistics });
    const bucket = await vl.loadImg(path);
    const intents = [
      [4, 3, 96, 0],
      [0, 0, 0, 0],
      [3, 96, 0, 0],
      [2, 96, 0, 0],
    ];
    expect(intentOf(bucket)).toEqual([0, 0, 0, 0]);
    for (const [index, intent] of intents.entries()) {
      expect(intentOf(await vl.loadImg(`${path}[${index}]`))).toEqual(intent);
      expect(intentOf(await vl.indexImg(bucket, index))).toEqual(intent);
    }
  });

  it.each([
    ['[é#0_Tstat]', [5, 6], 2],
    ['.HEAD[3..$]', [7, 8, 9, 10], 2],
    ['[0..$(2)]', [1, 2, 5, 6, 9, 10], 4],
  ])('takes the selector %s', async (selector, values, timeStep) => {
    const path = dataset(
      { DATASET_RANK: [3, 5], BRICK_LABS, TAXIS_NUMS: [5, 0, 77002], TAXIS_FLOATS: [0, 2] },
      Int16Array.of(...SHORTS, 9, 10),
    );
    expect(await vl.loadImg(path + selector)).toMatchObject({ data: Int16Array.from(values), header: { timeStep } });
  });
});

it('names a .BRIK that is a broken link', async () => {
  const prefix = dataset({}, SHORTS, '.other');
  symlinkSync('.git/annex/objects/a', `${prefix}.BRIK.gz`);
  await expect(vl.loadImg(prefix)).rejects.toThrow(/BRIK.gz.*datalad get/);
});

it.each([
  [() => `${dataset()}[4]`, "has no sub-brick '4'. Give a number from 0 to 3"],
  [() => `${dataset()}[2,1]`, 'out of order'],
  [() => dataset({}, SHORTS, '.other'), 'a+tlrc.BRIK is missing'],
  [() => dataset({}, SHORTS, '.BRIK.bz2'), 'Decompress it first'],
  [() => dataset({}, SHORTS.subarray(1)), 'truncated'],
  [() => dataset({}, gzipSync(SHORTS.subarray(1)), '.BRIK.gz'), 'truncated'],
  [() => dataset({ BRICK_TYPES: [5] }), 'complex numbers'],
  [() => dataset({ ORIENT_SPECIFIC: [0, 1, 4] }), 'its affine'],
  [() => dataset({ DELTA: [1, 'x', 1] }), "its DELTA has 'x'"],
  [() => afniFiles('<AFNI_dataset/>', SHORTS), 'is not an AFNI header'],
])('refuses a dataset %#', async (make, message) => {
  await expect(vl.loadImg(make())).rejects.toThrow(message);
});

it.each(['a+orig.HEAD', 'a+orig.BRIK.gz', 'a+tlrc'])('does not write %s', async (name) => {
  await expect(
    vl.saveImg(
      image([2, 2, 2], () => 1),
      temporaryFile(name),
    ),
  ).rejects.toThrow("AFNI's BRIK and HEAD are only read");
});
