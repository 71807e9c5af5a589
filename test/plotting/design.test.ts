import { PNG } from 'pngjs';
import { describe, expect, it } from 'vitest';
import { plotCarpet, plotContrastMatrix, plotEvent, plotGlassBrain, plotMatrix, plotStatMap } from '../../src/index.js';
import { ColorScale } from '../../src/plotting/drawing/color-scale.js';
import { HOSTILE, textsOf, wordsOf } from '../support/figures.js';
import { image, noise, scaling, temporaryFile, warnings } from '../support/index.js';

const boxesOf = (figure) =>
  [...figure.toSvg().matchAll(/<rect x="(.*?)" y="(.*?)" width="(.*?)" height="(.*?)" fill="(.*?)"/g)]
    .slice(1)
    .map(([, x, y, width, height, fill]) => ({ x: +x, y: +y, width: +width, height: +height, fill }));

describe('plotContrastMatrix', () => {
  const design = [{ face: 1, house: 0, constant: 1 }];

  it('writes each weight over its column', async () => {
    const texts = textsOf(await plotContrastMatrix('face - 0.5 * house', design, { colorbar: false }));
    const x = Object.fromEntries(texts.map(({ words, x: at }) => [words, at]));
    expect([x['1'], x['−0.5']]).toEqual([x.face, x.house]);
  });

  it('refuses too many weights, and a name that the design lacks', async () => {
    await expect(plotContrastMatrix([1, 0, 0, 0], design)).rejects.toThrow('4 weights, but the design has 3 columns');
    await expect(plotContrastMatrix('cat', design)).rejects.toThrow('cat');
  });
});

describe('plotEvent', () => {
  it('draws onsets, durations and amplitudes, in a row for each run', async () => {
    const first = [{ onset: 10, duration: 20, trial_type: HOSTILE[0], modulation: 2 }];
    const second = temporaryFile('events.tsv', `onset\tduration\ttrial_type\n0\t5\tb\n90\t10\t${HOSTILE[0]}\n`);
    const figure = await plotEvent([first, second]);
    const [a, b, c] = boxesOf(figure);
    expect([a, b, c].map(({ x, width }) => [x, width].map((pixels) => Math.round(pixels / 5.6)))).toEqual([
      [10, 20],
      [0, 5],
      [90, 10],
    ]);
    expect([a.height / b.height, a.y < b.y, a.fill === c.fill, a.fill === b.fill]).toEqual([2, true, true, false]);
    expect(wordsOf(figure)).toEqual(expect.arrayContaining([HOSTILE[0], 'b', 'Run 2']));
    expect(wordsOf(await plotEvent(first))).not.toContain('Run 1');
  });

  it('refuses a table without events', async () => {
    await expect(plotEvent([])).rejects.toThrow('no events to draw');
  });
});

describe('plotCarpet', () => {
  const values = noise(2000 * 20);
  // A spike in volume 5, in the half of the image that the atlas numbers 2.
  const bold = image(
    [20, 10, 10, 20],
    (x, y, z, t) => 100 + values[x + 20 * (y + 10 * (z + 10 * t))] + 50 * (t === 5 && x < 10),
  );
  const atlas = image([20, 10, 10], (x) => (x < 10 ? 2 : 1));

  it('sorts the voxels by region, and shows a spike at its time', async () => {
    const figure = await plotCarpet(bold, { maskImg: atlas, maskLabels: { still: 1, moved: 2 }, tr: 3 });
    const { width, height, data } = PNG.sync.read(Buffer.from(/base64,([^"]*)/.exec(figure.toSvg())[1], 'base64'));
    const isWhite = (volume, from) =>
      Array.from(
        { length: height / 2 },
        (_, row) => data[4 * ((from + row) * width + ((volume + 0.5) * width) / 20)],
      ).every((grey) => grey === 255);
    expect([isWhite(5, height / 2), isWhite(5, 0), isWhite(6, height / 2)]).toEqual([true, false, false]);
    expect(wordsOf(figure)).toEqual(expect.arrayContaining(['still', 'moved', 'Time (s)', '60']));
    expect(figure.notes).toEqual(['840 evenly spaced voxels of 2,000 are shown.']);
    expect(warnings()).toEqual([]);
  });

  it('counts volumes without a TR, and takes a mask on another grid', async () => {
    const figure = await plotCarpet(bold, { maskImg: image([10, 5, 5], () => 1, scaling(4)) });
    expect(wordsOf(figure)).toContain('Volume');
  });

  it('refuses one volume, and a probability map', async () => {
    await expect(plotCarpet(atlas)).rejects.toThrow('has 1 volume');
    await expect(plotCarpet(bold, { maskImg: image([20, 10, 10], () => 0.5) })).rejects.toThrow('whole numbers');
  });
});

describe('a scale from chance', () => {
  const settings = { cmap: 'RdBu_r', chance: 0.5, threshold: 0 };

  it('spans the upper half of a diverging colormap, and hides what is at chance or below', () => {
    const scale = new ColorScale([0, 0.45, 0.6, 0.7], settings);
    const signed = new ColorScale([-1, 1], { cmap: 'RdBu_r' });
    expect([scale.low, scale.high]).toEqual([0.5, 0.7]);
    expect([0.5, 0.6, 0.7].map((value) => scale.colorOf(value))).toEqual(
      [0, 0.5, 1].map((value) => signed.colorOf(value)),
    );
    expect([0.45, 0.5, 0.51].map((value) => scale.shows(value))).toEqual([false, false, true]);
  });

  it('says when nothing beats chance', () => {
    expect(new ColorScale([0.4, 0.5], settings).emptyNote('the map')).toBe(
      'No value of the map is above the chance level of 0.5.',
    );
  });

  it.each(Object.entries({ plotStatMap, plotGlassBrain }))('is that of %s', async (_, plot) => {
    const scores = image([6, 6, 6], (x) => [-0.9, 0.3, 0.4, 0.5, 0.6, 0.7][x]);
    const options = { chance: 0.35, threshold: 0, displayMode: 'z', ...(plot === plotStatMap && { bgImg: null }) };
    const ticks = wordsOf(await plot(scores, options))
      .map(Number)
      .filter((tick) => tick > 0);
    expect([Math.min(...ticks), Math.max(...ticks)]).toEqual([0.35, 0.7]);
  });

  it('starts the colour bar of a matrix', async () => {
    const words = wordsOf(await plotMatrix([[0.3, 0.8]], { chance: 0.25 }));
    expect(words).toEqual(expect.arrayContaining(['0.25', '0.8']));
    await expect(plotMatrix([[1]], { chance: 0.5, vmax: 0.4 })).rejects.toThrow('Set vmax above chance');
  });
});
