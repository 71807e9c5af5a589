import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { isInScannerSpace } from '../../src/image/world-space.js';
import * as vl from '../../src/index.js';
import { events, run } from '../glm/inputs.js';
import { image, scaling, temporaryFile, warnings } from '../support/index.js';

const coded = (img, sformCode) => new vl.NiftiImage({ ...img, header: { sformCode } });
const doubts = () => warnings('VOXLEARN_UNKNOWN_SPACE');

describe('units of space', () => {
  const spike = (size) => image([5, 5, 5], (x, y, z) => Number(x === 2 && y === 2 && z === 2), scaling(size));

  /** A file whose header has this code for its unit. */
  async function fileIn(unitCode, size) {
    const path = temporaryFile('spike.nii');
    await vl.saveImg(spike(size), path);
    writeFileSync(path, readFileSync(path).fill(unitCode, 123, 124));
    return path;
  }

  it.each([
    ['microns', 3, 200],
    ['metres', 1, 0.0002],
  ])('are converted from %s, and saved as millimetres', async (_, unitCode, size) => {
    const path = await fileIn(unitCode, size);
    const [row] = await vl.getClustersTable(path, 0.5);
    expect(row['Cluster Size (mm3)']).toBe(0.008);
    expect(row.X).toBeCloseTo(0.4, 6);
    expect((await vl.smoothImg(path, 0.4)).data[62]).toBeCloseTo((await vl.smoothImg(spike(2), 4)).data[62], 6);
    await vl.saveImg(path, path);
    const saved = readFileSync(path);
    expect([saved[123], saved.readFloatLE(80), saved.readFloatLE(280)]).toEqual([
      2,
      ...Array(2).fill(expect.closeTo(0.2, 6)),
    ]);
    expect(warnings()).toEqual([]);
  });

  it('are converted once for an image in memory', () => {
    const img = new vl.NiftiImage({ ...spike(200), header: { spaceUnit: 'micron' } });
    expect(new vl.NiftiImage(img)).toMatchObject({ affine: scaling(0.2), header: { spaceUnit: 'mm' } });
  });

  it('are not believed for voxels of two metres', async () => {
    expect((await vl.loadImg(await fileIn(1, 2))).affine).toEqual(scaling(2));
    expect(warnings()).toEqual(['VOXLEARN_HEADER_MISMATCH']);
  });
});

describe("a grid with the scanner's code", () => {
  const isScanner = (shape, affine) => isInScannerSpace({ grid: { shape, affine }, header: { sformCode: 1 } });

  it.each([
    ['FSL', [91, 109, 91], [-2, 2, 2], [90, -126, -72]],
    ['FSL at 1 mm, flipped', [182, 218, 182], 1, [-91, -126, -72]],
    ['AAL', [181, 217, 181], 1, [-90, -125, -71]],
    ['ABIDE', [61, 73, 61], [-3, 3, 3], [90, -126, -72]],
    ['HCP', [260, 311, 260], [-0.7, 0.7, 0.7], [90, -126, -72]],
    ['CC200', [63, 75, 61], [-3, 3, 3], [93, -129, -72]],
    ['TemplateFlow', [97, 115, 97], 2, [-96.5, -132.5, -78.5]],
    ['fMRIPrep', [65, 77, 49], [3, 3, 4], [-96, -132, -78]],
    ['AFNI', [64, 76, 64], [-3, -3, 3], [94.5, 94.5, -76.5]],
    ['SPM12', [79, 95, 79], [-2, 2, 2], [78, -112, -70]],
    ['SPM8', [53, 63, 46], [-3, 3, 3], [78, -112, -50]],
  ])('counts as MNI if it is that of %s', (_, shape, sizes, origin) => {
    expect(isScanner(shape, scaling(sizes, origin))).toBe(false);
  });

  it('does not if it is shifted, tilted or of another size', () => {
    expect(isScanner([91, 109, 91], scaling([-2, 2, 2], [90, -108, -90]))).toBe(true);
    expect(isScanner([91, 109, 91], scaling([-2, 2, 2], [90, -126, -72]).with(2, [0, 0.01, 2, -72]))).toBe(true);
    expect(isScanner([64, 64, 36], scaling(3, [-96, -96, -54]))).toBe(true);
  });
});

/** Coarse enough to be quick, and on FSL's box. */
const mniAtlas = coded(
  image([31, 37, 31], (x, y, z) => Number(Math.hypot(x - 15, y - 19, z - 14) < 6), scaling(6, [-90, -126, -72])),
  1,
);
const map = image([4, 3, 2], (x) => x);

describe('resampling', () => {
  it("takes the target's space code, also on the same grid", async () => {
    for (const target of [map, image([2, 2, 1], () => 0)])
      expect((await vl.resampleToImg(coded(map, 1), coded(target, 4))).header.sformCode).toBe(4);
    expect((await vl.resampleToImg(coded(map, 4), coded(map, 1))).header.sformCode).toBe(1);
  });

  it('says MNI for what leaves a standard grid, and otherwise keeps the code', async () => {
    const target = { targetAffine: scaling(2), targetShape: [2, 2, 1] };
    expect((await vl.resampleImg(mniAtlas, target)).header.sformCode).toBe(4);
    expect((await vl.resampleImg(coded(map, 1), target)).header.sformCode).toBe(1);
  });
});

describe("results keep the images' space code", () => {
  const bold = coded(run(), 1);
  const mask = image([4, 3, 2], () => 1);
  const labels = Array.from({ length: 50 }, (_, volume) => volume % 2);
  const zOf = async (maskImg) =>
    (await new vl.FirstLevelModel({ tr: 2, maskImg }).fit(bold, events())).computeContrast('a');
  const through = async (masker) => masker.inverseTransform(await masker.fitTransform(bold));

  it.each(
    Object.entries({
      'a z map': () => zOf(mask),
      'a z map of a fitted masker': async () => zOf(await new vl.NiftiMasker({ maskImg: mask }).fit()),
      'a thresholded map': async () => (await vl.thresholdStatsImg(await zOf(false), { alpha: 0.9 })).img,
      weights: async () =>
        (await new vl.Decoder({ mask, cv: 2, screeningPercentile: 100, nJobs: 1 }).fit(bold, labels)).coefImg_[1],
      parcels: async () =>
        (await new vl.Parcellations({ method: 'ward', nParcels: 3, mask, nJobs: 1 }).fit(bold)).labelsImg_,
      scores: async () =>
        (await new vl.SearchLight({ maskImg: mask, estimator: 'gaussian_nb', cv: 2, nJobs: 1 }).fit(bold, labels))
          .scoresImg_,
      spheres: () => through(new vl.NiftiSpheresMasker({ seeds: [[2, 2, 2]], radius: 2 })),
      labels: () => through(new vl.NiftiLabelsMasker({ labelsImg: mask })),
      'a product with a mask': () => vl.mathImg((inside, value) => inside * value, [mask, coded(map, 1)]),
    }),
  )('in %s', async (_, result) => {
    expect((await result()).header.sformCode).toBe(1);
    expect(doubts()).toEqual([]);
  });
});

describe("a map in a scanner's space", () => {
  const SMALL = { panelSize: 40, displayMode: 'z' };
  const CALLS = {
    getClustersTable: (img) => vl.getClustersTable(img, 1, { atlas: mniAtlas }),
    NiftiLabelsMasker: (img) => new vl.NiftiLabelsMasker({ labelsImg: mniAtlas }).fitTransform(img),
    'resampleToImg, as the source': (img) => vl.resampleToImg(img, mniAtlas),
    'resampleToImg, as the target': (img) => vl.resampleToImg(mniAtlas, img),
    plotStatMap: (img) => vl.plotStatMap(img, { ...SMALL, cutCoords: 1 }),
    'plotRoi on a template of its own': (img) => vl.plotRoi(img, { ...SMALL, cutCoords: 1, bgImg: mniAtlas }),
    plotGlassBrain: (img) => vl.plotGlassBrain(img, SMALL),
    addContours: async (img) => (await vl.plotGlassBrain(null, SMALL)).addContours(img),
  };
  /** In the white matter of the template. */
  const inBrain = new vl.NiftiImage({ ...map, affine: scaling(2, [20, 0, 26]) });

  it.each(Object.entries(CALLS))('warns once in %s, and one in another space does not', async (_, call) => {
    await call(coded(inBrain, 4));
    await call(inBrain);
    expect(doubts()).toEqual([]);
    await call(coded(inBrain, 1));
    expect(doubts()).toEqual([expect.stringMatching(/scanner's space/)]);
  });

  it('is named by an atlas of its own, and drawn on its own anatomy, in silence', async () => {
    const own = coded(inBrain, 1);
    await vl.getClustersTable(own, 1, { atlas: own });
    await (await vl.plotStatMap(own, { ...SMALL, cutCoords: 1, bgImg: own })).addOverlay(own);
    await vl.getClustersTable(mniAtlas, 0.5, { atlas: coded(mniAtlas, 4) });
    expect(warnings()).toEqual([]);
  });

  it('gets no template behind it in a report, unless that is asked for', async () => {
    const masker = await new vl.NiftiMasker({ maskImg: coded(await vl.mathImg((x) => x > 0, inBrain), 1) }).fit();
    expect((await masker.generateReport()).toString()).not.toContain('ICBM152 template.');
    expect(doubts()).toEqual([]);
    expect((await masker.generateReport({ bgImg: 'MNI152' })).toString()).toContain('ICBM152 template.');
    expect(doubts()).toHaveLength(1);
  });
});

describe("an image in a scanner's space", () => {
  const affine = [
    [20, 0, 0, -50],
    [0, 20, 0, -70],
    [0, 0, 20, -40],
    [0, 0, 0, 1],
  ];
  const head = image([6, 6, 6], () => 1, affine);
  const meshOf = (vertices) => ({
    coordinates: Array.from({ length: vertices }, (_, vertex) => [vertex % 7, vertex % 5, vertex % 3]),
    faces: [[0, 1, 2]],
  });

  it('warns once of a mask from the template', async () => {
    const options = { maskStrategy: 'whole-brain-template', maskArgs: { opening: false } } as const;
    await new vl.NiftiMasker(options).fit(coded(head, 4));
    expect(doubts()).toEqual([]);
    await new vl.MultiNiftiMasker(options).fit([4, 1, 1].map((code) => coded(head, code)));
    expect(doubts()).toEqual([expect.stringContaining('comes from the MNI template')]);
  });

  it("warns of a template's mesh, and not of its own", async () => {
    await vl.volToSurf(coded(head, 1), meshOf(641));
    await vl.volToSurf(coded(head, 4), meshOf(642));
    expect(doubts()).toEqual([]);
    await vl.volToSurf(coded(head, 1), meshOf(642));
    expect(doubts()).toEqual([expect.stringContaining('fsaverage3')]);
  });
});
