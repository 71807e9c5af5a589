import { describe, expect, it } from 'vitest';
import {
  categoricalRdm,
  compareRdms,
  computeRdm,
  evaluateRdmModels,
  featureRdm,
  inlineExecutor,
  load,
  NiftiLabelsMasker,
  NiftiMasker,
  plotMds,
  plotRdm,
  plotRdmModels,
  RSA,
  SearchLight,
  selectConditions,
  threadExecutor,
  writeTable,
} from '../../src/index.js';
import { expectClose, image, noiseMatrix, scaling, temporaryFile, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';
import { crossed, listOf, normals, square, subjects, models as theories } from './support.js';

const NAMES = [...'abcdef'];
const { y: codes, groups } = crossed(6, 4);
const y = codes.map((code) => NAMES[code]);
const categories = Object.fromEntries(NAMES.map((name, code) => [name, code < 3 ? 'first' : 'second']));
const models = {
  halves: selectConditions(categoricalRdm(categories), [...'fadbec']),
  order: featureRdm([0, 3, 1, 5, 2, 4]),
};

/** Raw-looking values, in which the voxels with x under 2 tell the two categories apart. */
function volumes(seed, effect = 4) {
  const own = normals(24, 60, 'volumes', seed);
  const signal = normals(2, 60, 'signal');
  const valueAt = (x, voxel, t) =>
    1000 + own.get(t, voxel) + (x < 2 ? effect * signal.get(Number(codes[t] < 3), voxel) : 0);
  return image([5, 4, 3, 24], (x, j, k, t) => valueAt(x, x + 5 * (j + 4 * k), t), scaling(3));
}
const imgs = volumes(1);
const residuals = volumes(2, 0);
const where = (isInside) => image([5, 4, 3], (...at) => Number(isInside(...at)), scaling(3));
const mask = where(() => true);
const atlas = where((x) => (x < 2 ? 1 : x < 4 ? 2 : 7));
const masked = (data, maskImg) => new NiftiMasker({ maskImg }).fitTransform(data);

describe('RSA', () => {
  it('gives what the functions give, on images and on a matrix', async () => {
    const options = { method: 'crossnobis', noise: 'shrinkage_diag' };
    const X = await masked(imgs, mask);
    const rdm = computeRdm(X, y, { ...options, groups, residuals: await masked(residuals, mask) });
    const rsa = await new RSA({ ...options, mask, models, nPermutations: 50 }).fit(imgs, y, { groups, residuals });
    expect(rsa.rdm_).toEqual(rdm);
    expectClose(Object.values(rsa.scores_), compareRdms(rdm, models, { method: 'spearman' }), 1e-12);
    expect(rsa.pValues_.halves).toBeLessThan(rsa.pValues_.order);
    expect(rsa.models_.halves).toEqual(categoricalRdm(categories));
    expect((await new RSA().fit(X, y)).rdm_).toEqual(computeRdm(X, y, { method: 'correlation' }));
    expect(warnings()).toEqual([]);
  });

  it('reads through any masker, and takes a model from a file', async () => {
    const masker = new NiftiLabelsMasker({ labelsImg: atlas });
    const path = temporaryFile('halves.tsv');
    await writeTable(models.halves, path);
    const rsa = await new RSA({ mask: masker, method: 'euclidean', models: { halves: path } }).fit(imgs, y);
    expectClose(rsa.rdm_, computeRdm(await masker.fitTransform(imgs), y), 1e-12);
    expect(rsa.models_.halves).toEqual(categoricalRdm(categories));
  });

  it('gives each region of an atlas its own RDM', async () => {
    const options = { method: 'crossnobis', noise: 'diag', models };
    const lut = [1, 2, 7].map((index) => ({ index, name: `area ${index}` }));
    const rsa = new RSA({ ...options, atlas, lut, mask: where((x) => x < 4), nPermutations: 20 });
    const [first, second, lost] = (await rsa.fit(imgs, y, { groups })).regions_;
    const alone = await new RSA({ ...options, mask: where((x) => x === 2 || x === 3) }).fit(imgs, y, { groups });
    expect(second).toMatchObject({ index: 2, name: 'area 2', size: 24, rdm: alone.rdm_, scores: alone.scores_ });
    expect(lost).toMatchObject({ size: 0, scores: { halves: NaN }, pValues: { halves: NaN } });
    expect(warnings('VOXLEARN_LOST_REGIONS')).toEqual([expect.stringContaining("'area 7'")]);
    expect([...rsa.scoreImgs_.halves.data.slice(1, 3)]).toEqual([first.scores.halves, second.scores.halves]);
    expect(() => rsa.rdm_).toThrow('Read regions_');
    const path = temporaryFile('rsa.vxl');
    await rsa.save(path);
    expect((await load(path)).regions_).toEqual(rsa.regions_);
    expect((await rsa.generateReport()).methods).toMatch(
      /each of 3 regions.*in the training runs of each fold.*20 permutations/,
    );
  });

  it('refuses models that do not fit the labels, and doubts numbers that are sorted as text', async () => {
    const X = noiseMatrix(24, 5);
    const fit = (model, labels = y) => new RSA({ models: { model } }).fit(X, labels);
    await expect(fit(square([1, 2, 3], 'abx'))).rejects.toThrow("lacks 'c', 'd', 'e', 'f', and also has 'x'");
    await expect(
      fit(
        square([1]),
        codes.map((code) => code % 2),
      ),
    ).rejects.toThrow('has 2 conditions');
    await expect(fit(categoricalRdm(NAMES))).rejects.toThrow("models['model'] is constant");
    expect(
      () =>
        new RSA({
          models: {
            model: [
              [0, 1],
              [2, 0],
            ],
          },
        }),
    ).toThrow("models['model'] is not symmetric");
    await fit(
      models.order,
      codes.map((code) => 4 * code),
    );
    expect(warnings()).toEqual([]);
    await fit(
      models.order,
      codes.map((code) => `item${4 * code}`),
    );
    expect(warnings('VOXLEARN_CONDITION_ORDER')).toEqual([expect.stringContaining("'item0', 'item12'")]);
  });
});

describe('in a searchlight', () => {
  const light = (options, more = {}) =>
    new SearchLight({ maskImg: mask, radius: 4.5, estimator: new RSA({ models, ...options }), ...more });
  const uneven = groups.map((run, sample) => (sample === 1 || sample === 22 ? 2 : run));

  it.each([
    [{ method: 'correlation', comparison: 'tau-a' }, {}],
    [{ method: 'euclidean', comparison: 'corr', removeMean: true }, {}],
    [{ method: 'mahalanobis', noise: 'diag', comparison: 'corr_cov' }, { residuals }],
    [{ method: 'crossnobis', noise: 'diag', comparison: 'cosine' }, { groups: uneven }],
    [{ method: 'crossnobis', comparison: 'corr' }, { groups: uneven.map((run) => run >> 1) }],
    [
      {
        method: 'crossnobis',
        noise: 'shrinkage_diag',
        comparison: 'corr',
        controls: { size: featureRdm(listOf(6, Math.sqrt)) },
      },
      { groups },
    ],
  ])('gives each sphere the scores of an RSA of its voxels: %#', async (options, columns) => {
    const { scoresImg_: maps, scoreNames_: names } = await light(options).fit(imgs, y, columns);
    expect([maps.shape, names]).toEqual([
      [5, 4, 3, 2],
      ['halves', 'order'],
    ]);
    for (const [i, j, k] of [
      [0, 0, 0],
      [3, 2, 1],
    ]) {
      const sphere = where((a, b, c) => Math.hypot(a - i, b - j, c - k) <= 1.5);
      const { scores_: scores } = await new RSA({ ...options, models, mask: sphere }).fit(imgs, y, columns);
      expectClose(
        [0, 1].map((model) => maps.data[i + 5 * (j + 4 * (k + 3 * model))]),
        Object.values(scores),
        1e-7,
      );
    }
    expect(warnings()).toEqual([]);
  });

  it('cuts many conditions into tiles, with the same scores', async () => {
    const many = normals(200, 60, 'many');
    const data = image([5, 4, 3, 200], many.data, scaling(3));
    const model = { random: computeRdm(normals(200, 2, 'model')) };
    const rsa = new RSA({ method: 'euclidean', comparison: 'corr', models: model });
    const labels = listOf(200, (condition) => condition);
    const dense = image([10, 8, 3], (i, j) => Number(i < 9 && j < 7), scaling([1.5, 1.5, 3]));
    const { scoresImg_: map } = await new SearchLight({
      maskImg: mask,
      processMaskImg: dense,
      radius: 3,
      estimator: rsa,
      nJobs: 1,
      executor: inlineExecutor(),
    }).fit(data, labels);
    for (const [i, j, k] of [
      [0, 0, 0],
      [4, 3, 2],
    ]) {
      const sphere = where((a, b, c) => Math.hypot(a - i, b - j, c - k) <= 1);
      const { scores_: scores } = await rsa.clone().setParams({ mask: sphere }).fit(data, labels);
      expect(map.data[2 * i + 10 * (2 * j + 8 * k)]).toBeCloseTo(scores.random, 10);
    }
  });

  it('tests each map by permutations, alike on threads', async () => {
    const [inline, threaded] = [{ nJobs: 1 }, { executor: threadExecutor() }].map((more) =>
      light(
        { method: 'crossnobis', comparison: 'corr', models: { halves: models.halves, order: models.order } },
        { nPermutations: 39, ...more },
      ),
    );
    for (const one of [inline, threaded]) await one.fit(imgs, y, { groups });
    expect(threaded.pValuesImg_).toEqual(inline.pValuesImg_);
    const best = Math.max(...inline.scoreImgs_.halves.data);
    // One order in ten keeps the two categories, and gives the real map again.
    expect(Math.max(...inline.permutationMaxima_)).toBeCloseTo(best, 12);
    expect(inline.threshold(0.4, 'halves')).toBeLessThan(best / 2);
    expect(inline.thresholdedImg(0.4).data[0]).toBe(inline.scoresImg_.data[0]);
    expect(() => inline.threshold()).toThrow("Name one, as in threshold(0.05, 'halves')");
    expect((await inline.generateReport()).methods).toMatch(
      /crossnobis.*2 models \(halves and order\).*39 permutations/,
    );
  });

  it('runs on a surface', async () => {
    const values = noiseMatrix(96, 24);
    const options = { method: 'crossnobis', comparison: 'corr', models };
    const whole = new SearchLight({ radius: 1000, estimator: new RSA(options) });
    const { scoreImgs_: maps } = await whole.fit(onRings(values), y, { groups });
    const right = await new RSA(options).fit(values.subMatrix(48, 95, 0, 23).transpose(), y, { groups });
    expect(maps.order.data.right.get(7, 0)).toBeCloseTo(right.scores_.order, 10);
  });

  it('gives NaN where the images are constant, and leaves constant voxels out of the noise', async () => {
    const cut = image(
      [5, 4, 3, 24],
      imgs.data.map((value, index) => (index % 5 < 3 ? value : 0)),
      scaling(3),
    );
    for (const options of [{}, { method: 'crossnobis', noise: 'diag' }]) {
      const { data } = (await light(options).fit(cut, y, { groups })).scoreImgs_.halves;
      expect([...data.slice(0, 5)].map(Number.isNaN)).toEqual([false, false, false, false, true]);
    }
    expect(warnings('VOXLEARN_UNDEFINED_SCORE')).toEqual(
      listOf(2, () => expect.stringContaining('12 searchlights of the 60')),
    );
  });

  it('takes a value that is not finite as 0, also when it sums the volumes as it reads them', async () => {
    const withValue = (value) => image([5, 4, 3, 24], imgs.data.with(7, value), scaling(3));
    const missing = await light({}).fit(withValue(NaN), y);
    const zero = await light({}).fit(withValue(0), y);
    expect(missing.maskedScores_).toEqual(zero.maskedScores_);
    expect(warnings()).toEqual(['VOXLEARN_NON_FINITE']);
  });

  it('refuses options that it would ignore', async () => {
    expect(() => light({}, { scoring: 'accuracy' })).toThrow('scoring is for a model that is cross-validated');
    await expect(light({ models: null }).fit(imgs, y)).rejects.toThrow('Set its models');
    await expect(light({ smoothingFwhm: 4 }).fit(imgs, y)).rejects.toThrow('The RSA has smoothingFwhm');
    await expect(light({ method: 'crossnobis' }).fit(imgs, y)).rejects.toThrow('groups was not given');
    await light({ comparison: 'cosine' }).fit(imgs, y);
    expect(warnings()).toEqual(['VOXLEARN_MISLEADING_SCORE']);
  });
});

describe('figures', () => {
  const textsOf = (figure) => [...figure.toSvg().matchAll(/>([^<>]+)<\/text>/g)].map(([, text]) => text);

  it('sort an RDM by category, and write names as text', async () => {
    const rdm = square([1, 2, 3], ['<b>', 'x', 'y']);
    const texts = textsOf(await plotRdm(rdm, { categories: ['one', 'two', 'one'], colorbar: false }));
    expect(texts).toEqual(['&lt;b&gt;', 'y', 'x', '&lt;b&gt;', 'y', 'x', 'one', 'two']);
    expect(textsOf(await plotMds(rdm))).toEqual(expect.arrayContaining(['x', 'y']));
    await expect(plotRdm(rdm, { categories: { x: 1 } })).rejects.toThrow("categories lacks '<b>', 'y'");
  });

  it('give a category one colour in the matrix and in the scaling', async () => {
    const style = { categories: { z: 'last', x: 'first', y: 'first' }, colors: ['#ff0000', '#0000ff'] };
    const rdm = square([1, 2, 3], 'xyz');
    const bands = (await plotRdm(rdm, { ...style, colorbar: false })).toSvg().match(/#ff0000|#0000ff|>last<|>first</g);
    expect(bands).toEqual(['#ff0000', '#ff0000', '>last<', '#0000ff', '#0000ff', '>first<']);
    const points = (await plotMds(rdm, style)).toSvg();
    expect(points.split('#0000ff').length).toBeGreaterThan(points.split('#ff0000').length);
  });

  it('draw the models from the best down, under the ceiling, and report the tests that ran', async () => {
    const [a, b, c] = theories;
    const evaluation = await evaluateRdmModels(
      subjects,
      { c, a, b },
      { method: 'tau-a', generalizeTo: 'both', nBootstraps: 20 },
    );
    const texts = textsOf(await plotRdmModels(evaluation));
    expect(texts.filter((text) => /^[abc]$/.test(text))).toEqual(['a', 'b', 'c']);
    expect(texts).toContain('Noise ceiling');
    expect((await evaluation.generateReport()).methods).toMatch(
      /Kendall's τa.*5 subjects and 20 bootstrap samples.*4 degrees.*Holm/,
    );
  });
});
