import { PNG } from 'pngjs';
import { expect, it } from 'vitest';
import { viewImg } from '../../src/index.js';
import { inBrowser, open } from '../support/browser.js';
import { HOSTILE, isBlue, isRed, leftAndRight, ORIENTATIONS, spotOf } from '../support/figures.js';
import { image, scaling } from '../support/index.js';

const bgImg = image([25, 25, 25], () => 1, scaling([-5, 5, 5], [60, -60, -60]));

async function opened(img, options) {
  const page = await open(await viewImg(img, { bgImg, ...options }));
  await page.waitForSelector('body.ready');
  return page;
}

async function spots(page) {
  const pixels = PNG.sync.read(await page.locator('#brain').screenshot());
  return [spotOf(pixels, isRed), spotOf(pixels, isBlue)];
}

inBrowser('the viewer', () => {
  it('has left on the left, and answers clicks, coordinates and thresholds', async () => {
    const page = await opened(leftAndRight(ORIENTATIONS[21]), { cutCoords: [0, 0, 10], title: HOSTILE[0] });
    const value = () => page.locator('#value').textContent();
    expect([await page.title(), await page.locator('h1').textContent(), await value()]).toEqual([
      HOSTILE[0],
      HOSTILE[0],
      '0',
    ]);
    await page.selectOption('#view', 'AXIAL');
    const [red, blue] = await spots(page);
    expect([red.x < blue.x, red.y < blue.y]).toEqual([true, true]);

    await page.locator('#brain').click({ position: red });
    const [x, y] = (await page.inputValue('#point')).split(',').map(Number);
    expect([await value(), Math.round(x / 10), Math.round(y / 10)]).toEqual(['5', -3, 1]);
    for (const [typed, expected] of [
      ['(30, −10, 0)', ''],
      ['900 0 0', 'outside the image'],
      ['here', 'Type x, y and z'],
    ]) {
      await page.fill('#point', typed);
      await page.press('#point', 'Enter');
      expect([await value(), await page.locator('#message').textContent()]).toEqual([
        '−5',
        expect.stringContaining(expected),
      ]);
    }
    await page.fill('#threshold', '5.1');
    expect((await spots(page)).map(({ count }) => count)).toEqual([0, 0]);
  });

  it('opens for an empty map, with a note', async () => {
    const page = await opened(
      image([4, 4, 4], () => NaN),
      { bgImg: null },
    );
    expect(await page.locator('.note:visible').textContent()).toBe('Nothing to show: the map has no finite value.');
  });

  it('shows a still figure without WebGL', async () => {
    const page = await open(await viewImg(leftAndRight(), { bgImg }), '#plain');
    await page.addInitScript(() => location.hash === '#plain' && (HTMLCanvasElement.prototype.getContext = () => null));
    await page.reload();
    expect([await page.locator('#still svg').isVisible(), await page.locator('#brain').isVisible()]).toEqual([
      true,
      false,
    ]);
  });
});

it('refuses a series, and a start outside the images', async () => {
  await expect(viewImg(image([2, 2, 2, 2], () => 1))).rejects.toThrow('Take one with indexImg');
  await expect(viewImg(leftAndRight(), { bgImg, cutCoords: [0, 0, 500] })).rejects.toThrow('z = 500');
});
