import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, image, noiseMatrix, recorded, scaling, temporaryFile, warnings } from '../support/index.js';
import { head, onRings, REGIONS, withImages } from '../support/shapes.js';

const { NiftiLabelsMasker, NiftiMapsMasker, NiftiSpheresMasker } = vl;
const line = (...values) => image([values.length, 1, 1], values);
const frames = (...rows) => image([rows[0].length, 1, 1, rows.length], rows.flat());
const far = { ...REGIONS.atlas, affine: scaling(5, [900, 0, 0]) };

it.each(recorded('regions').cases)('$name equals nilearn %#', async ({ name, options, signals, back, names }) => {
  const masker = new vl[name](withImages(options, REGIONS));
  const result = await masker.fitTransform(head());
  expectClose(result, signals, 1e-8);
  expect(masker.getFeatureNamesOut()).toEqual(names.map((title) => title.replace(/\.0$/, '')));
  if (back !== null)
    expectClose(
      masker.inverseTransform(result.getRow(0)).data.filter((_, voxel) => voxel % 17 === 0),
      back,
      1e-8,
    );
});

it.each(recorded('surface').maskers)('$name equals nilearn', async ({ name, options, signals }) => {
  const images = {
    mask: onRings((vertex) => vertex % 7 < 2),
    atlas: onRings((vertex) => Math.floor(vertex / 20)),
    maps: onRings(noiseMatrix(96, 3, 2)),
  };
  // nilearn rounds a surface's values to float32.
  expectClose(
    await new vl[name](withImages(options, images)).fitTransform(onRings(noiseMatrix(96, 20))),
    signals,
    1e-6,
  );
});

describe('the names of regions', () => {
  const labelsImg = line(0, 1, 2, 2.99995, 7);
  const maskImg = line(1, 1, 0, 1, 1);
  const names = ['A', 'B', 'C', 'G'];

  it.each(
    Object.entries({
      'a list': () => ({ labels: names }),
      'a list with the background': () => ({ labels: ['Unknown', ...names] }),
      'a list with a name for every value': () => ({ labels: [...'ABCDEFG'] }),
      'such a list with the background': () => ({ labels: ['background', ...'ABCDEFGH'] }),
      'rows in any order': () => ({ lut: [7, 1, 3, 2, 5].map((index) => ({ index, name: ' ABCDEFG'[index] })) }),
      'a table without a header': () => ({
        lut: temporaryFile('atlas.txt', '1 A 2001\r\n2 B 2002\r\n3 C 2101\r\n7 G 2102\r\n\r\n'),
      }),
      'a table with other headings': () => ({ lut: temporaryFile('atlas.csv', 'Label;ID\nA;1\nB;2\nC;3\nG;7\n') }),
    }),
  )('stay with their labels, from %s', async (_, source) => {
    const masker = new NiftiLabelsMasker({ labelsImg, maskImg, ...source() });
    const signals = await masker.fitTransform(line(9, 10, 20, 30, 70));
    expect([signals.names, signals.getRow(0)]).toEqual([
      ['A', 'C', 'G'],
      [10, 30, 70],
    ]);
    expect([masker.labels_, masker.regionIds_, masker.regionNames_]).toEqual([
      [0, 1, 3, 7],
      { background: 0, 0: 1, 1: 3, 2: 7 },
      { 0: 'A', 1: 'C', 2: 'G' },
    ]);
    expect(warnings('VOXLEARN_LOST_REGIONS')).toEqual([expect.stringContaining("1 region ('2 B')")]);
  });

  it('keep a column of NaN if asked, which cleaning leaves to itself', async () => {
    const masker = new NiftiLabelsMasker({
      labelsImg,
      maskImg,
      labels: names,
      keepMaskedLabels: true,
      standardize: 'zscore',
    });
    const signals = await masker.fitTransform(frames([0, 1, 1, 1, 1], [0, 2, 2, 2, 0]));
    expect([signals.names, signals.getRow(0), [...masker.coverage_]]).toEqual([names, [-1, NaN, -1, 1], [1, 0, 1, 1]]);
    expect(Array.from(masker.inverseTransform(signals.getRow(0)).data)).toEqual([0, -1, 0, -1, 1]);
  });

  it('follow a resampling that only transform brings', async () => {
    const masker = await new NiftiLabelsMasker({ labelsImg: line(1, 2, 3), labels: ['A', 'B', 'C'] }).fit();
    const signals = await masker.transform(image([2, 1, 1], [10, 30], scaling(4)));
    expect([masker.getFeatureNamesOut(), Array.from(masker.inverseTransform(signals).data)]).toEqual([
      ['A', 'C'],
      [10, 0, 30],
    ]);
  });

  it.each(['1 Frontal Pole\n2 Insular Cortex\n', '1 255 0 0 "Frontal Pole"\n2 0 255 0 "Insular Cortex"\n'])(
    'are the whole text of %j',
    async (text) => {
      const masker = await new NiftiLabelsMasker({
        labelsImg: line(1, 2),
        lut: temporaryFile('atlas.txt', text),
      }).fit();
      expect(masker.getFeatureNamesOut()).toEqual(['Frontal Pole', 'Insular Cortex']);
    },
  );

  it('are not guessed from a list with one name too many', async () => {
    await expect(new NiftiLabelsMasker({ labelsImg: line(1, 2), labels: ['A', 'B', 'C'] }).fit()).rejects.toThrow(
      '3 names, but the atlas has 2',
    );
  });

  it('are reported missing from a table', async () => {
    const masker = await new NiftiLabelsMasker({ labelsImg: line(1, 2), lut: [{ index: 1, name: 'A' }] }).fit();
    expect([masker.getFeatureNamesOut(), warnings()]).toEqual([['A', 'unknown'], ['VOXLEARN_UNNAMED_REGIONS']]);
  });
});

describe('values that are not finite', () => {
  const series = frames([4, 4, NaN, 8], [4, Infinity, 4, NaN]);

  it('are left out of a region, and lower its coverage', async () => {
    const masker = new NiftiLabelsMasker({ labelsImg: line(1, 1, 1, 2) });
    expect((await masker.fitTransform(series)).to2DArray()).toEqual([
      [4, 8],
      [4, NaN],
    ]);
    expect([[...masker.coverage_], warnings('VOXLEARN_NON_FINITE')]).toEqual([
      [1 / 3, 0],
      [expect.stringContaining('3 NaN or infinite values')],
    ]);
  });

  it('do not reach a region through smoothing', async () => {
    expectClose(
      await new NiftiLabelsMasker({ labelsImg: line(1, 1, 1, 0), smoothingFwhm: 5 }).fitTransform(line(4, 4, NaN, NaN)),
      [4],
      1e-12,
    );
  });

  it('are left out of a sphere and of a weighted mean, and are 0 in a least-squares fit', async () => {
    const mapsImg = frames([1, 1, 2, 0]);
    expect((await new NiftiSpheresMasker({ seeds: [[2, 0, 0]], radius: 2 }).fitTransform(series)).getColumn(0)).toEqual(
      [4, 4],
    );
    expectClose(await new NiftiMapsMasker({ mapsImg, strategy: 'weighted_mean' }).fitTransform(series), [4, 4]);
    expectClose(await new NiftiMapsMasker({ mapsImg }).fitTransform(series), [8 / 6, 12 / 6]);
  });
});

it('counts the part of a region outside the images against its coverage', async () => {
  const masker = await new NiftiLabelsMasker({ labelsImg: line(1, 1, 2, 2, 2, 2) }).fit(line(0, 0, 0));
  expect([...masker.coverage_]).toEqual([1, 0.25]);
  await masker.setParams({ resamplingTarget: 'labels' }).fitTransform(line(7, 7, 7));
  expect([...masker.coverage_]).toEqual([1, 0.25]);
});

it("gives each region's minimum coverage over the subjects", async () => {
  const masker = new vl.MultiNiftiLabelsMasker({ labelsImg: line(1, 1, 2, 2) });
  await masker.fitTransform([line(7, 7, 7), line(NaN, 7, 7, 7)]);
  expect([...masker.coverage_]).toEqual([0.5, 0.5]);
});

it('counts the part of a sphere outside the images, or not finite, against its coverage', async () => {
  // The sphere is a voxel and its six neighbours, of which two are in the image.
  const masker = await new NiftiSpheresMasker({ seeds: [[2, 0, 0]], radius: 2 }).fit(line(0, 0, 0));
  expect([...masker.coverage_]).toEqual([3 / 7]);
  await masker.transform(line(7, 7, NaN));
  expect([...masker.coverage_]).toEqual([2 / 7]);
});

describe('maps', () => {
  it('recovers planted signals from many sparse maps on very different scales, over several blocks of volumes', async () => {
    const maps = noiseMatrix(9, 1500).abs();
    maps.apply((map, voxel) =>
      maps.set(map, voxel, Math.abs(voxel - 160 * map) < 200 ? maps.get(map, voxel) * 10 ** (4 - map) : 0),
    );
    const planted = noiseMatrix(70, 9, 2).mulRowVector(Array.from({ length: 9 }, (_, map) => 10 ** (map - 4)));
    const masker = await new NiftiMapsMasker({ mapsImg: image([15, 10, 10, 9], maps.data) }).fit();
    expectClose((await masker.transform(masker.inverseTransform(planted))).div(planted), Array(630).fill(1), 1e-8);
    expect(warnings()).toEqual([]);
  });

  it('gives the shortest solution for dependent maps, and warns', async () => {
    expectClose(
      await new NiftiMapsMasker({ mapsImg: frames([1, 1, 0], [2, 2, 0], [0, 0, 1]) }).fitTransform(line(5, 5, 3)),
      [1, 2, 3],
      1e-12,
    );
    expect(warnings('VOXLEARN_DEPENDENT_MAPS')).toEqual([expect.stringContaining('rank of 2')]);
  });

  it('takes the maps as a list of volumes', async () => {
    expectClose(await new NiftiMapsMasker({ mapsImg: [line(1, 0), line(0, 2)] }).fitTransform(line(3, 8)), [3, 4]);
  });

  it('drops a map that the mask removes, or keeps it as NaN', async () => {
    const options = { mapsImg: frames([1, 0, 0], [0, 1, 0], [0, 0, 2]), maskImg: line(1, 0, 1) };
    const dropped = await new NiftiMapsMasker(options).fitTransform(line(1, 2, 6));
    expect([dropped.names, dropped.getRow(0), warnings()]).toEqual([
      ['niftimapsmasker0', 'niftimapsmasker2'],
      [1, 3],
      ['VOXLEARN_LOST_REGIONS'],
    ]);
    const masker = new NiftiMapsMasker({ ...options, keepMaskedMaps: true });
    expectClose(await masker.fitTransform(line(1, 2, 6)), [1, NaN, 3]);
    expect(Array.from(masker.inverseTransform([1, NaN, 3]).data)).toEqual([1, 0, 6]);
  });
});

it.each([
  [NiftiLabelsMasker, {}, 'Set labelsImg'],
  [NiftiLabelsMasker, { labelsImg: line(1, 2.5) }, 'holds 2.5, but labels must be integers'],
  [NiftiLabelsMasker, { labelsImg: line(0, 0) }, 'has no region'],
  [NiftiLabelsMasker, { labelsImg: REGIONS.maps }, 'is 4-D'],
  [NiftiLabelsMasker, { labelsImg: far }, 'do not overlap'],
  [
    NiftiLabelsMasker,
    { labelsImg: REGIONS.atlas, labels: ['A', 'B'] },
    'labels has 2 names, but the atlas has 5 regions',
  ],
  [NiftiLabelsMasker, { labelsImg: REGIONS.atlas, labels: ['A'], lut: [] }, 'Give one of them'],
  [NiftiLabelsMasker, { labelsImg: REGIONS.atlas, lut: [{ region: 'A' }] }, 'needs a column index'],
  [
    NiftiLabelsMasker,
    { labelsImg: REGIONS.atlas, lut: [2, 2].map((index) => ({ index, name: 'A' })) },
    'the index 2 twice',
  ],
  [NiftiLabelsMasker, { labelsImg: REGIONS.atlas, resamplingTarget: null }, "Set resamplingTarget: 'data'"],
  [NiftiLabelsMasker, { labelsImg: onRings(() => 1) }, 'works on volumes'],
  [NiftiMapsMasker, { mapsImg: far }, 'do not overlap'],
  [NiftiMapsMasker, { mapsImg: REGIONS.maps, allowOverlap: false }, 'The maps 0 and 1 overlap'],
  [NiftiMapsMasker, { mapsImg: REGIONS.maps, resamplingTarget: 'mask' }, 'Set maskImg'],
  [NiftiMapsMasker, { mapsImg: line(-1, 1), strategy: 'weighted_mean' }, 'weights of 0 or more'],
  [
    NiftiSpheresMasker,
    {
      seeds: [
        [9, 9, 9],
        [900, 0, 0],
      ],
      radius: 5,
    },
    '1 sphere is empty at a radius of 5 mm: 1, around [ 900, 0, 0 ]',
  ],
  [
    NiftiSpheresMasker,
    {
      seeds: [
        [8, 8, 8],
        [12, 8, 8],
      ],
      radius: 4,
    },
    'overlap at a radius of 4 mm',
  ],
  [NiftiSpheresMasker, { seeds: [[9, 9, 9]], smoothingFwhm: 6, smoothWithinMask: true }, 'no mask to keep to'],
  [vl.NiftiMasker, { maskImg: { ...REGIONS.spot, affine: far.affine } }, 'do not overlap'],
  [vl.SurfaceMasker, {}, 'works on surface images'],
])('refuses bad input %#', async (Masker, options, message) => {
  await expect(new Masker(options).fitTransform(head())).rejects.toThrow(message);
});
