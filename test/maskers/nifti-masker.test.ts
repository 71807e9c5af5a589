import { describe, expect, it } from 'vitest';
import { indexImg, loadImg, NiftiMasker, saveImg } from '../../src/index.js';
import { expectClose, image, noise, recorded, scaling, temporaryFile, warnings } from '../support/index.js';

const expected = recorded('masker');
const affine = scaling([2, 3, 4]);
const values = noise(1080).map((value, index) => 100 + 5 * value + index / 100);
const bold = image([9, 4, 3, 10], values, affine);
const maskImg = image([9, 4, 3], (x, y, z) => Number((x + 2 * y + 3 * z) % 9 === 0), affine, Uint8Array);
const everywhere = image([2, 1, 1], [1, 1]);

describe('transform', () => {
  it.each(expected.signals)('equals nilearn with $options', async ({ options, signals }) => {
    expectClose(await new NiftiMasker({ maskImg, ...options }).fitTransform(bold), signals, 1e-8);
    const single = await new NiftiMasker({ maskImg, ...options }).fitTransform(
      image(bold.shape, values, affine, Float32Array),
    );
    expect(single.data).toBeInstanceOf(Float32Array);
    expectClose(single, signals, 1e-4);
  });

  it('gives the same bits from a file, from memory and from a list', async () => {
    const path = temporaryFile('bold.nii.gz');
    await saveImg(bold, path);
    const masker = await new NiftiMasker({ maskImg, smoothingFwhm: 5, detrend: true }).fit();
    const { data } = await masker.transform(bold);
    expect((await masker.transform(path)).data).toEqual(data);
    expect(
      (await masker.transform([await indexImg(bold, 0), await indexImg(path, [1, 2, 3, 4, 5, 6, 7, 8, 9])])).data,
    ).toEqual(data);
  });

  it('keeps the rows in their order when runs interleave', async () => {
    const series = image([2, 1, 1, 4], (x, y, z, t) => [1, 50, 3, 10][t]);
    const signals = await new NiftiMasker({
      maskImg: everywhere,
      runs: ['b', 'a', 'b', 'a'],
      standardize: 'zscore',
    }).fitTransform(series);
    expect(signals.getColumn(0)).toEqual([-1, 1, 1, -1]);
  });

  it.each([{ standardize: true }, { standardize: 'psc' }, { standardize: true, detrend: true, smoothingFwhm: 3 }])(
    'gives zeros for constant voxels with %o',
    async (options) => {
      const signals = await new NiftiMasker({ maskImg: everywhere, ...options }).fitTransform(
        image([2, 1, 1, 7], (x) => x * 1000.1),
      );
      expectClose(signals, Array(14).fill(0), 1e-12);
    },
  );

  it('does not scale up what rounding leaves of a pure trend, but does scale a tiny signal', async () => {
    const series = image([2, 1, 1, 9], (x, y, z, t) => (x === 0 ? 1000 + 0.1 * t : 1e-20 * (t % 2)));
    const signals = await new NiftiMasker({ maskImg: everywhere, detrend: true, standardize: true }).fitTransform(
      series,
    );
    expectClose(signals.standardDeviation('column'), [0, 1], 1e-12);
  });

  it('takes non-finite voxels as 0, and counts those in the mask in one warning', async () => {
    const series = image([3, 1, 1, 2], [NaN, 1, NaN, Infinity, 2, NaN]);
    const masker = await new NiftiMasker({ maskImg: image([3, 1, 1], [1, 1, 0]) }).fit();
    expect((await masker.transform(series)).to2DArray()).toEqual([
      [0, 1],
      [0, 2],
    ]);
    expect(warnings('VOXLEARN_NON_FINITE')).toEqual([expect.stringContaining('2 NaN or infinite values')]);
    expect((await masker.setParams({ smoothingFwhm: 4 }).transform(series)).data.every(Number.isFinite)).toBe(true);
  });

  it('leaves a single volume unstandardized, and says so', async () => {
    const signals = await new NiftiMasker({ maskImg: everywhere, standardize: true }).fitTransform(
      image([2, 1, 1], [3, 4]),
    );
    expect(signals.to2DArray()).toEqual([[3, 4]]);
    expect(warnings()).toEqual(['VOXLEARN_SINGLE_VOLUME']);
  });
});

describe('inverseTransform', () => {
  it('puts values back exactly, also through a file and whatever type the mask has', async () => {
    const masker = new NiftiMasker({ maskImg });
    const signals = await masker.fitTransform(bold);
    const path = temporaryFile('back.nii');
    await saveImg(masker.inverseTransform(signals), path);
    expect((await loadImg(path)).data).toEqual(bold.data.map((value, index) => value * maskImg.data[index % 108]));
    expect(masker.inverseTransform(signals.getRow(0)).shape).toEqual([9, 4, 3]);
    expect(masker.inverseTransform([signals.getRow(0)]).shape).toEqual([9, 4, 3, 1]);
    expect(() => masker.inverseTransform([1, 2])).toThrow('X is 1 × 2, but there are 12 voxels');
  });
});

describe('the background strategy', () => {
  const blobs = image(
    [14, 11, 10],
    (x, y, z) => 7 + Number(Math.hypot(x - 5, y - 5, z - 5) < 3.7) + Number(x > 10 && y < 3 && z < 4),
  );

  it.each(expected.masks)('equals nilearn with $maskArgs', async ({ maskArgs, voxels }) => {
    const { maskImg_, nElements_ } = await new NiftiMasker({ maskArgs }).fit(blobs);
    expect([...maskImg_.data.keys()].filter((voxel) => maskImg_.data[voxel])).toEqual(voxels);
    expect(nElements_).toBe(voxels.length);
  });

  it('takes NaN as the background when the border has any', async () => {
    expect(Array.from((await new NiftiMasker().fit(image([3, 1, 1], [NaN, 0, 5]))).maskImg_.data)).toEqual([0, 1, 1]);
  });
});

it.each([
  [{ maskImg: image([9, 4, 3], () => 0, affine) }, bold, 'is empty: every value is 0'],
  [{ maskImg: bold }, bold, 'is 4-D, with 10 volumes, but a mask is one 3-D volume'],
  [{ maskImg: image([9, 4, 3], (x) => x % 3, affine) }, bold, 'holds 2 values beside 0 (1, 2)'],
  [{}, image([4, 4, 4], () => 5), 'the mask computed from the image is empty'],
  [{ maskImg, runs: [0, 1] }, bold, 'has 10 volumes, but runs has 2 labels'],
  [{ maskImg }, image([9, 4, 3, 2, 2], () => 1, affine), 'Give a 3-D volume or a 4-D series'],
  [{ maskImg, smoothingFwhm: 1e6 }, bold, 'both in millimetres'],
])('refuses bad input %#', async (options, imgs, message) => {
  await expect(new NiftiMasker(options).fitTransform(imgs)).rejects.toThrow(message);
});

it('needs a mask or images', async () => {
  await expect(new NiftiMasker().fit()).rejects.toThrow('Set maskImg, or give fit the images');
});
