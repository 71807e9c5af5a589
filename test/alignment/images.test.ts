import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import {
  CiftiImage,
  DetSRM,
  GroupAlignment,
  indexImg,
  LeaveOneGroupOut,
  loadCifti,
  loadImg,
  loadSurfaceImg,
  Matrix,
  NiftiMasker,
  PairwiseAlignment,
  RidgeAlignment,
  saveImg,
  scoreVoxelwise,
  SparseUOT,
  SurfaceImage,
  TemplateAlignment,
} from '../../src/index.js';
import { expectClose, image, noiseMatrix, scaling, temporaryFile, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';
import { GRID, GRID_MASK as mask, rowsOf, viewer, viewerImage } from '../support/viewers.js';

const imgs = [1, 2, 3].map((seed) => viewerImage(16, seed));
const atlas = image(GRID, (x) => (x < 2 ? 7 : 3), scaling(3));
const masker = await new NiftiMasker({ maskImg: mask }).fit();
const signalsOf = (img) => masker.transform(img);
const signals = await Promise.all(imgs.map(signalsOf));
const labels = (await signalsOf(atlas)).data;
const train = [...Array(12).keys()];
const test = [12, 13, 14, 15];
const newcomer = await indexImg(viewerImage(16, 4), train);

describe('TemplateAlignment', () => {
  const options = { alignmentMethod: 'scaled_orthogonal', mask, clustering: atlas };

  it('is GroupAlignment on the masked signals', async () => {
    const fitted = await new TemplateAlignment({ ...options, scaleTemplate: true }).fit(imgs);
    const group = await new GroupAlignment({ method: 'procrustes', labels, scaleTemplate: true }).fit(signals);
    expectClose(await signalsOf(fitted.template), group.template, 0);
    expectClose(await signalsOf(await fitted.toTemplate(imgs[0], 1)), (await group.transform({ 1: signals[0] }))[1], 0);
    expectClose(await signalsOf(fitted.labelsImg_), labels, 0);
    expect((await fitted.toTemplate(await indexImg(imgs[0], 0), 0)).shape).toEqual(GRID);
  });

  it('predicts the samples testIndex of a new subject from its samples trainIndex', async () => {
    const fitted = await new TemplateAlignment(options).fit(imgs);
    const pair = await new PairwiseAlignment({ method: 'procrustes', labels }).fit(
      rowsOf(fitted.templateSignals_, 0, 12),
      await signalsOf(newcomer),
    );
    const [predicted] = await fitted.transform([newcomer], train, test);
    expectClose(await signalsOf(predicted), await pair.transform(rowsOf(fitted.templateSignals_, 12, 16)), 0);
    expect(await fitted.transform(newcomer, { trainIndex: train, testIndex: test })).toEqual(predicted);
    expect(warnings()).toEqual([]);
    await fitted.transform(newcomer, train, [11, 12]);
    expect(warnings()).toEqual(['VOXLEARN_LEAKY_FOLD']);
  });

  it.each([
    new DetSRM({ nComponents: 4 }),
    new RidgeAlignment({ cv: new LeaveOneGroupOut(), groups: [...Array(16).keys()].map((sample) => sample >> 2) }),
  ])('predicts better than the plain mean does (%#)', async (alignmentMethod) => {
    const scoreOf = async (changes) => {
      const fitted = await new TemplateAlignment({ ...options, ...changes }).fit(imgs);
      const truth = await indexImg(viewerImage(16, 4), test);
      const predicted = await fitted.transform(newcomer, train, test);
      return scoreVoxelwise(truth, predicted, { masker: fitted.masker_, multioutput: 'uniform_average' });
    };
    expect(await scoreOf({ alignmentMethod })).toBeGreaterThan(0.3 + (await scoreOf({ alignmentMethod: 'identity' })));
  });

  it.each(['kmeans', 'ward', 'rena', 'hierarchical_kmeans'])('finds nPieces parcels by %s', async (clustering) => {
    const fitted = await new TemplateAlignment({ ...options, clustering, nPieces: 4 }).fit(imgs);
    expect(new Set(fitted.labels_)).toEqual(new Set([1, 2, 3, 4]));
    expectClose(
      fitted.templateSignals_,
      (await new GroupAlignment({ method: 'procrustes', labels: fitted.labels_ }).fit(signals)).template,
      0,
    );
  });

  it('averages over bags', async () => {
    const fit = (changes) => new TemplateAlignment({ mask, nPieces: 6, nBags: 3, ...changes }).fit(imgs);
    expectClose((await fit({ scaleTemplate: true })).template, (await fit({ scaleTemplate: true, nBags: 1 })).template);
    const bagged = await fit({ alignmentMethod: 'ot' });
    expectClose(await bagged.toTemplate(mask, 0), mask);
    const first = await new GroupAlignment({ method: 'ot', labels: bagged.labels_ }).fit(signals);
    expect(bagged.templateSignals_.sub(first.template).norm()).toBeGreaterThan(0.1);
  });

  it('cleans as its masker does, with confounds, and takes lists of volumes', async () => {
    const cleaning = { smoothingFwhm: 4, standardize: true, detrend: true };
    const confounds = noiseMatrix(16, 2);
    const volumes = await Promise.all([...train, ...test].map((sample) => indexImg(imgs[0], sample)));
    const expected = await new NiftiMasker({ maskImg: mask, ...cleaning }).fitTransform(imgs[0], { confounds });
    for (const settings of [{ mask, ...cleaning }, { mask: new NiftiMasker({ maskImg: mask, ...cleaning }) }])
      expectClose(
        (await new TemplateAlignment(settings).fit([volumes], { confounds: [confounds] })).templateSignals_,
        expected,
      );
  });

  it('leaves out what an atlas on another grid does not label', async () => {
    const clustering = image([10, 8, 6], (x) => Number(x < 5), scaling(1.5));
    const fitted = await new TemplateAlignment({ mask, clustering, nPieces: 3 }).fit(imgs);
    expectClose(
      fitted.maskImg_,
      image(GRID, (x, y) => Number(x + y > 0 && x < 3)),
      0,
    );
    expect(warnings('VOXLEARN_UNLABELLED')).toEqual([expect.stringContaining("24 of the mask's 57 voxels")]);
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toHaveLength(1);
  });

  it('saves the template, and checks the path before any work', async () => {
    const path = temporaryFile('template.nii.gz');
    const input = temporaryFile('subject.nii');
    await saveImg(imgs[0], input);
    const fit = (saveTemplate, more) =>
      new TemplateAlignment({ ...options, saveTemplate, ...more }).fit([input, imgs[1]]);
    expectClose((await fit(path)).template, await loadImg(path), 0);
    await expect(fit(`${path}.txt`)).rejects.toThrow('must be a path that ends in .nii');
    await expect(fit(`${path}.missing/template.nii`)).rejects.toThrow('Cannot write');
    await expect(fit(input)).rejects.toThrow('would overwrite one of the subjects');
    await expect(fit(`${path}.nii`, { alignmentMethod: 'srm' })).rejects.toThrow('no image');
    expect(existsSync(`${path}.nii`)).toBe(false);
  });

  it('works on surfaces, by clusters, by an atlas and within a radius', async () => {
    const surfaces = [1, 2].map((seed) => onRings(Matrix.from(viewer(10, 96, seed).transpose())));
    const saveTemplate = { left: temporaryFile('left.gii'), right: temporaryFile('right.gii') };
    for (const parcels of [{ clustering: 'ward', nPieces: 4 }, { clustering: onRings((vertex) => vertex % 4) }]) {
      const fitted = await new TemplateAlignment({ alignmentMethod: 'procrustes', saveTemplate, ...parcels }).fit(
        surfaces,
      );
      const rows = await Promise.all(surfaces.map((surface) => fitted.masker_.transform(surface)));
      const group = await new GroupAlignment({ method: 'procrustes', labels: fitted.labels_ }).fit(rows);
      const saved = await loadSurfaceImg({ mesh: surfaces[0].mesh, data: saveTemplate });
      expectClose(await fitted.masker_.transform(saved), group.template, 1e-6);
      expect(await fitted.transform(await indexImg(surfaces[0], [0, 1, 2]), [0, 1, 2], [5])).toBeInstanceOf(
        SurfaceImage,
      );
    }
    const pair = await new PairwiseAlignment({ method: new SparseUOT({ radius: 500 }) }).fit(...surfaces);
    expect(pair.fit_[0].sparseWeights_.weights).toHaveLength(2 * 48 * 48);
  });

  it('works on CIFTI', async () => {
    const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: train, vertexCount: 12 }];
    const series = [1, 2].map((seed) => new CiftiImage({ brainModels, data: viewer(8, 12, seed) }));
    const saveTemplate = temporaryFile('t.dscalar.nii');
    for (const parcels of [
      { nPieces: 2 },
      { clustering: new CiftiImage({ brainModels, data: [train.map((vertex) => vertex % 3)] }) },
    ]) {
      const fitted = await new TemplateAlignment({ alignmentMethod: 'ridge', saveTemplate, ...parcels }).fit(series);
      expectClose((await loadCifti(saveTemplate)).data, fitted.template.data, 0);
      expect(fitted.templateSignals_.columns).toBe(parcels.nPieces ? 12 : 8);
    }
  });

  it('refuses bad input', async () => {
    const aligner = new TemplateAlignment(options);
    await expect(aligner.fit([imgs[0], newcomer])).rejects.toThrow(
      'image 0 of the list has 16 samples, but image 1 of the list has 12',
    );
    await expect(aligner.fit(imgs[0])).rejects.toThrow('a list with an entry for each subject');
    await expect(aligner.fit(signals)).rejects.toThrow('use GroupAlignment');
    await expect(new TemplateAlignment({ mask, nPieces: 100 }).fit(imgs)).rejects.toThrow('nPieces');
    await expect(
      new TemplateAlignment({ mask, clustering: image(GRID, () => 0, scaling(3)) }).fit(imgs),
    ).rejects.toThrow('0 everywhere in the mask');
    expect(() => new TemplateAlignment({ clustering: 'k-means' })).toThrow("one of 'kmeans'");
    await aligner.fit(imgs);
    await expect(aligner.transform([newcomer], [0, 1], test)).rejects.toThrow('has 12 samples, but trainIndex has 2');
    await expect(aligner.transform([newcomer], train, [16])).rejects.toThrow(
      'testIndex holds 16, but there are 16 samples',
    );
    await expect(aligner.transform([newcomer])).rejects.toThrow('trainIndex must be a list');
    await expect(aligner.transform([mask, mask], [2, 3], test)).rejects.toThrow('in a list of their own');
    await expect(aligner.toTemplate(newcomer, 3)).rejects.toThrow('from 0 to 2');
  });

  it('refuses a whole brain for a dense method before it reads a voxel', async () => {
    const brain = image([30, 30, 30], () => 1);
    const stages = [];
    const fit = new TemplateAlignment({ alignmentMethod: 'ot', mask: brain }).fit([brain, brain], {
      onProgress: ({ stage }) => stages.push(stage),
    });
    await expect(fit).rejects.toThrow(/27000 voxels .* GiB .* nPieces/);
    expect(stages).not.toContain('reading');
  });
});

describe('PairwiseAlignment on images', () => {
  it('gives an image for images, and a matrix for a matrix', async () => {
    const expected = await (
      await new PairwiseAlignment({ method: 'ridge', labels }).fit(signals[0], signals[1])
    ).transform(signals[2]);
    for (const parcels of [{ clustering: atlas }, { labels }]) {
      const fitted = await new PairwiseAlignment({ alignmentMethod: 'ridge_cv', mask, ...parcels }).fit(
        imgs[0],
        imgs[1],
      );
      expectClose(await signalsOf(await fitted.transform(imgs[2])), expected, 0);
      expectClose(await fitted.transform(signals[2]), expected, 0);
    }
  });

  it("takes each side's confounds and sample mask", async () => {
    const aligned = await new PairwiseAlignment({ mask }).fitTransform(imgs[0], newcomer, {
      sampleMask: [train, null],
    });
    expectClose(await signalsOf(aligned), rowsOf(signals[0], 0, 12), 0);
  });

  it('refuses a matrix with an image, and images after matrices', async () => {
    await expect(new PairwiseAlignment({ mask }).fit(imgs[0], signals[1])).rejects.toThrow('source must be a Matrix');
    await expect((await new PairwiseAlignment().fit(signals[0], signals[1])).transform(imgs[0])).rejects.toThrow(
      'fitted to matrices',
    );
  });
});
