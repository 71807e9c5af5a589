import { expect, it } from 'vitest';
import { mathImg, plotProbAtlas } from '../../src/index.js';
import { HOSTILE, isBlue, isRed, leftAndRight, ORIENTATIONS, pixelsOf, spotOf, wordsOf } from '../support/figures.js';

const options = { bgImg: null, displayMode: 'z', cutCoords: [10], cmap: ['red', 'blue'], colorbar: false };
const mapsOn = (affine) =>
  Promise.all([1, -1].map((sign) => mathImg((value) => Math.max(0, sign * value), leftAndRight(affine))));

it.each(['continuous', 'contours', 'filled_contours'])(
  'draws each map in its place and colour: %s',
  async (viewType) => {
    const pixels = await pixelsOf(await plotProbAtlas(await mapsOn(ORIENTATIONS[13]), { ...options, viewType }));
    const [red, blue] = [isRed, isBlue].map((passes) => spotOf(pixels, passes));
    expect(red.x).toBeLessThan(blue.x - 50);
    expect(red.y).toBeLessThan(blue.y);
  },
);

it('takes a threshold and a name for each map', async () => {
  const maps = await mapsOn(ORIENTATIONS[0]);
  const pixels = await pixelsOf(await plotProbAtlas(maps, { ...options, threshold: [6, '90%'] }));
  expect([isRed, isBlue].map((passes) => spotOf(pixels, passes).count > 0)).toEqual([false, true]);
  const labels = HOSTILE.slice(0, 2);
  expect(wordsOf(await plotProbAtlas(maps, { ...options, labels, colorbar: true }))).toEqual(
    expect.arrayContaining(labels),
  );
  expect(wordsOf(await plotProbAtlas(maps, { ...options, threshold: 6 })).join(' ')).toContain('Nothing to show');
  await expect(plotProbAtlas(maps, { threshold: [1] })).rejects.toThrow('threshold has 1 value for 2 maps');
  await expect(plotProbAtlas(maps, { labels: ['a'] })).rejects.toThrow('labels has 1 name for 2 maps');
});
