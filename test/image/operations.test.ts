import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, image, noise, recorded, scaling, warnings } from '../support/index.js';
import { head, onRings } from '../support/shapes.js';

const expected = recorded('image');
const values = noise(210).map((value) => 5 * value);
const affine = scaling([-2, 2, 2], [8, -4, 2]);
const volume = image([7, 6, 5], values, affine);
const line = (...numbers) => image([numbers.length, 1, 1], numbers);
const pairs = image([2, 1, 1, 3], [1, 10, 2, 20, 6, 60]);
const listed = async (img) => Array.from((await img).data);

describe('thresholdImg', () => {
  it.each(expected.thresholded)(
    'equals nilearn with $options',
    async ({ options: { threshold, ...options }, image: result }) => {
      expectClose(await vl.thresholdImg(volume, threshold, options), result, 1e-9);
    },
  );

  it('takes a percentile inside the mask, on any scale', async () => {
    const options = { threshold: '50%', maskImg: line(1, 1, 1, 1, 1, 0) };
    expect(await listed(vl.thresholdImg(line(1e-9, 2e-9, 3e-9, -4e-9, NaN, 9), options))).toEqual([
      0, 0, 3e-9, -4e-9, 0, 0,
    ]);
  });

  it('finds clusters along a mesh', async () => {
    const { data } = await vl.thresholdImg(
      onRings((vertex) => [0, 1, 20].includes(vertex)),
      0.5,
      { clusterThreshold: 2 },
    );
    expect([0, 1, 20].map((vertex) => data.left.get(vertex, 0))).toEqual([1, 1, 0]);
  });

  it('warns when nothing is left, and refuses what makes no sense', async () => {
    await vl.thresholdImg(volume, 9);
    expect(warnings()).toEqual(['VOXLEARN_EMPTY_RESULT']);
    await expect(vl.thresholdImg(volume, -1)).rejects.toThrow('twoSided: false');
    await expect(vl.thresholdImg(volume, '95')).rejects.toThrow("such as '95%'");
  });
});

describe('connected components', () => {
  it("finds nilearn's largest", async () => {
    expect(await listed(vl.largestConnectedComponentImg(await vl.thresholdImg(volume, 3.5)))).toEqual(
      expected.largest.data,
    );
  });

  it.each(expected.pieces)('splits labels as nilearn does with $options', async ({ options, image: result }) => {
    const parcels = await vl.mathImg((value) => (Math.floor(value / 2) + 3) % 3, volume);
    expect(await listed(vl.connectedLabelRegions(parcels, options))).toEqual(result.data);
  });
});

describe('mathImg', () => {
  it('takes images by name or in order, and repeats a single volume', async () => {
    expect(await listed(vl.mathImg(({ a, b }) => a - b, { a: pairs, b: line(1, 10) }))).toEqual([0, 0, 1, 10, 5, 50]);
    expect((await vl.mathImg((a, b) => a / b, [line(1, 10), pairs])).shape).toEqual([2, 1, 1, 3]);
  });

  it('gives a mask for booleans', async () => {
    expect((await vl.mathImg((value) => value > 1, line(1, 2))).data).toEqual(Uint8Array.of(0, 1));
  });

  it.each([
    ['a + 1', { a: pairs }, 'Text is never evaluated'],
    [({ b }) => b > 0, { a: pairs }, "reads 'b', but the images are named, so it must take one object: ({ a })"],
    [({ img }) => img > 0, pairs, "reads 'img', but the images have no names"],
    [(a, b) => a - b, { a: pairs, b: pairs }, 'must take one object'],
    [(a, b) => a - b, [pairs], 'must take 1 number'],
    [() => undefined, pairs, 'returned undefined'],
    [(a, b) => a + b, [pairs, line(1, 2, 3)], 'Resample one'],
    [(a, b) => a + b, [pairs, image([2, 1, 1, 2], () => 1)], 'has 2 volumes, but image 0 has 3'],
  ])('refuses %#', async (formula, imgs, message) => {
    await expect(vl.mathImg(formula, imgs)).rejects.toThrow(message);
  });
});

it('averages over time, and over a list gives each image the same weight', async () => {
  expect(await vl.meanImg(pairs)).toMatchObject({ shape: [2, 1, 1], data: Float64Array.of(3, 30) });
  expect(await listed(vl.meanImg([pairs, line(5, 0)]))).toEqual([4, 15]);
});

it('joins images without rounding, and resamples them only if asked', async () => {
  const wider = image([3, 1, 1], [7, 8, 9], scaling(2, [-2, 0, 0]));
  expect(await listed(vl.concatImgs([line(0.1, 0.2), line(3, 4)]))).toEqual([0.1, 0.2, 3, 4]);
  expectClose(await vl.concatImgs([line(1, 2), wider], { autoResample: true }), [1, 2, 8, 9]);
  await expect(vl.concatImgs([line(1, 2), wider])).rejects.toThrow('must be on one grid or mesh');
});

it('smooths one image or each of a list, and keeps the total', async () => {
  const [smooth] = await vl.smoothImg([volume], 5);
  expect(smooth.data).toEqual((await vl.smoothImg(volume, { fwhm: 5 })).data);
  expectClose([smooth.data.reduce((a, b) => a + b)], [values.reduce((a, b) => a + b)], 1e-12);
  expect(await listed(vl.smoothImg(line(1, NaN), null))).toEqual([1, 0]);
});

it('makes an image like another', async () => {
  const reference = new vl.NiftiImage({ ...pairs, header: { timeStep: 2.5, description: 'old' } });
  expect(await vl.newImgLike(reference, [true, false])).toMatchObject({
    shape: [2, 1, 1],
    data: Uint8Array.of(1, 0),
    header: { timeStep: 2.5 },
  });
  expect(await vl.newImgLike(reference, [1, 2, 3, 4], { affine, copyHeader: false })).toMatchObject({
    shape: [2, 1, 1, 2],
    affine,
    header: { description: '' },
  });
  await expect(vl.newImgLike(reference, [1, 2, 3])).rejects.toThrow('has 2 voxels, but data has 3 entries');
});

it('cleans an image as a masker does, with 0 outside the mask', async () => {
  const maskImg = await vl.computeEpiMask(head());
  const sampleMask = [0, 1, 2, 4, 5, 9, 11];
  const masker = new vl.NiftiMasker({ maskImg, detrend: true, standardize: true });
  const viaMasker = await masker.fitTransform(head(), { sampleMask });
  expect((await vl.cleanImg(head(), { maskImg, sampleMask })).data).toEqual(masker.inverseTransform(viaMasker).data);
  expectClose(await vl.applyMask(await vl.cleanImg(head(), { sampleMask }), maskImg), viaMasker, 1e-12);
  await expect(vl.cleanImg(volume)).rejects.toThrow('single 3-D volume');
});
