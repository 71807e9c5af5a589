import { describe, expect, it } from 'vitest';
import { indexImg, loadImg, NiftiImage, saveImg } from '../../src/index.js';
import { image, scaling, temporaryFile } from '../support/index.js';

const series = image([2, 1, 1, 5], (x, y, z, t) => 10 * t + x, scaling(2), Int16Array);

describe.each(['memory', 'a.nii', 'a.nii.gz'])('indexImg from %s', (name) => {
  async function pick(index) {
    const path = temporaryFile(name);
    if (name !== 'memory') await saveImg(series, path);
    const { shape, data } = await indexImg(name === 'memory' ? series : path, index);
    return [shape, Array.from(data)];
  }

  it('gives a 3-D image for one index', async () => {
    expect(await pick(-2)).toEqual([
      [2, 1, 1],
      [30, 31],
    ]);
  });

  it('keeps the order and the repeats of a list', async () => {
    expect(await pick([3, 0, 3])).toEqual([
      [2, 1, 1, 3],
      [30, 31, 0, 1, 30, 31],
    ]);
  });

  it('takes booleans', async () => {
    expect(await pick([false, true, false, false, true])).toEqual([
      [2, 1, 1, 2],
      [10, 11, 40, 41],
    ]);
  });

  it.each([
    [5, 'index holds 5, but there are 5 volumes'],
    [[1.5], 'index holds 1.5'],
    [[], 'selects no volume'],
    [[true, false], '2 booleans for 5 volumes'],
    [Uint8Array.of(0, 1, 1, 0, 0), 'could be flags or indices'],
  ])('refuses %o', async (index, message) => {
    await expect(pick(index)).rejects.toThrow(message);
  });
});

describe('a list of images', () => {
  it('is joined in time, in a type that holds every part', async () => {
    const parts = [series, image([2, 1, 1], [0.1, 0.2]), series];
    expect((await loadImg(parts)).shape).toEqual([2, 1, 1, 11]);
    expect(Array.from((await indexImg(parts, [6, 5, 4])).data)).toEqual([0, 1, 0.1, 0.2, 40, 41]);
  });

  it('must be on one grid, give or take rounding', async () => {
    expect((await loadImg([series, image([2, 1, 1], [1, 2], scaling(2.000001))])).shape[3]).toBe(6);
    await expect(loadImg([series, image([2, 1, 1], [1, 2], scaling(2, [1, 0, 0]))])).rejects.toThrow(
      'image 1 of the list has 2 × 1 × 1',
    );
  });

  it('must hold images', async () => {
    await expect(loadImg([])).rejects.toThrow('is empty');
    await expect(loadImg([series, 7])).rejects.toThrow('image 1 of the list is 7');
  });
});

it.each([
  [{ shape: [2, 2, 2] }, 'needs a flat array of 8 values, but data has 10'],
  [{ shape: [2, 0, 5] }, 'positive whole numbers'],
  [{ affine: scaling(0) }, 'invertible 4 × 4'],
])('refuses to build an image with %o', (change, message) => {
  expect(() => new NiftiImage({ ...series, ...change })).toThrow(message);
});
