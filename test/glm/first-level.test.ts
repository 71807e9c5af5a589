import { solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { mean, range } from '../../src/core/arrays.js';
import {
  applyMask,
  betaSeries,
  CiftiImage,
  FirstLevelModel,
  indexImg,
  makeFirstLevelDesignMatrix,
  Matrix,
  NiftiLabelsMasker,
  NiftiMasker,
  threadExecutor,
} from '../../src/index.js';
import { expectClose, image, noiseMatrix, recorded, warnings } from '../support/index.js';
import { head, onRings } from '../support/shapes.js';
import { events, run, times } from './inputs.js';

const model = (options = {}) => new FirstLevelModel({ tr: 2, maskImg: false, ...options });
const everything = image([4, 3, 2], () => 1);
const without = (name, seed) => events(seed).filter((row) => row.trial_type !== name);

describe('FirstLevelModel', () => {
  it.each(recorded('glm').firstLevel)("gives nilearn's t and F maps with $options", async ({ options, t, f }) => {
    const fitted = await model(options).fit([run(1), run(2)], {
      events: [events(1), events(2)],
      confounds: [noiseMatrix(50, 2, 7), noiseMatrix(50, 2, 8)],
      sampleMasks: [range(50).slice(2), range(50).filter((volume) => volume < 20 || volume > 22)],
    });
    for (const [contrast, expected] of Object.entries({
      'a - (b + c) / 2': t,
      'a - b; b - c': f,
      'a - b; b - c; a - c': f,
    })) {
      const maps = await fitted.computeContrast(contrast, { outputType: 'all' });
      for (const type of Object.keys(expected)) expectClose(maps[type], expected[type], 1e-6);
    }
  });

  it('fits AR(3) as least squares on the whitened data does', async () => {
    const fitted = await model({ noiseModel: 'ar3', signalScaling: false }).fit(run(), events(), { bins: 1e9 });
    const [design] = fitted.designMatrices_;
    const signal = Matrix.columnVector((await applyMask(run(), everything)).getColumn(23));
    const rest = signal
      .clone()
      .sub(design.mmul(solve(design.to2DArray(), signal)))
      .to1DArray();
    const covariance = (lag) => mean(rest.slice(lag).map((value, time) => value * rest[time]));
    const lags = [0, 1, 2];
    const toeplitz = lags.map((row) => lags.map((column) => covariance(Math.abs(row - column))));
    const taps = solve(
      toeplitz,
      lags.map((lag) => [covariance(lag + 1)]),
    ).to1DArray();
    expectClose(fitted.arCoefficients_[0].getColumn(23), taps);
    const filter = Matrix.from(
      times(50, 1).map((row) => times(50, 1).map((column) => (row === column ? 1 : -(taps[row - column - 1] ?? 0)))),
    );
    const effect = solve(filter.mmul(design), filter.mmul(signal)).get(0, 0);
    expectClose((await fitted.computeContrast('a', { outputType: 'effect_size' })).data[23], effect, 1e-6);
  });

  it('puts the coefficients of a higher order in the nearest bin', async () => {
    const coefficients = async (bins) =>
      (await model({ noiseModel: 'ar2' }).fit(run(), events(), { bins })).arCoefficients_[0].data;
    const exact = await coefficients(1e9);
    expectClose(
      await coefficients(10),
      exact.map((value) => Math.round(10 * value) / 10),
    );
  });

  it('keeps the results of its fit when its inputs are overwritten and its options change', async () => {
    const inputs = () => ({
      img: run(),
      mask: image([4, 3, 2], (x) => Number(x > 0)),
      confounds: noiseMatrix(50, 2),
      rows: events(),
    });
    const fit = ({ img, mask, confounds, rows }) =>
      model({ maskImg: mask, minimizeMemory: false }).fit(img, rows, { confounds });
    const results = async (fitted) => [await fitted.computeContrast('a'), fitted.residuals_, fitted.designMatrices_];
    const reused = inputs();
    const fitted = await fit(reused);
    for (const { data } of [reused.img, reused.mask, reused.confounds]) data.fill(1);
    reused.rows[0].onset = 50;
    fitted.setParams({ noiseModel: 'ols', minimizeMemory: true, signalScaling: false, smoothingFwhm: 8 });
    expect(await results(fitted)).toEqual(await results(await fit(inputs())));
  });

  it('records the options that a fit began with', async () => {
    const unfitted = model();
    const fitting = unfitted.fit(run(), events());
    unfitted.setParams({ noiseModel: 'ols' });
    expect((await fitting).fitRecord().options.noiseModel).toBe('ar1');
  });

  it.each([0, 1, [0, 1], false])("predicts in the data's units with signalScaling %j", async (signalScaling) => {
    const fitted = await model({ signalScaling, minimizeMemory: false }).fit(run(), events());
    const [predicted] = fitted.predicted_;
    const [residuals] = fitted.residuals_;
    const [{ data: shares }] = fitted.rSquare_;
    expectClose(
      predicted.data.map((value, index) => value + residuals.data[index]),
      run(),
      1e-12,
    );
    expect(Math.abs(mean(residuals.data))).toBeLessThan(0.1);
    expect(shares.every((share) => share > -0.1 && share < 0.6)).toBe(true);
  });

  it('keeps no data under minimizeMemory', async () => {
    const fitted = await model().fit(run(), events());
    expect(() => fitted.residuals_).toThrow(/minimizeMemory is true/);
  });

  it('resolves names in each run, and skips a run that lacks one', async () => {
    const tables = [events(1), without('a', 2), events(3)];
    const fitted = await model().fit([run(1), run(2), run(3)], tables);
    const pair = await model().fit([run(1), run(3)], [tables[0], tables[2]]);
    expect(await fitted.computeContrast('a - b')).toEqual(await pair.computeContrast('a - b'));
    expect(warnings('VOXLEARN_SKIPPED_RUNS')).toEqual([expect.stringContaining("2 of the 3 runs: run 1 lacks 'a'")]);
    expect(await fitted.computeContrast('c')).toEqual(
      await fitted.computeContrast([
        [0, 0, 1],
        [0, 1],
        [0, 0, 1],
      ]),
    );
    await expect(fitted.computeContrast([1, -1, 0, 0, 0, 0])).rejects.toThrow(/runs whose columns differ/);
    await expect(fitted.computeContrast('d')).rejects.toThrow(/The columns are 'a', 'b', 'c', 'drift_1'/);
    await expect(fitted.computeContrast(['a', 'b'])).rejects.toThrow(/2 contrasts for 3 runs/);
    const apart = await model().fit([run(1), run(2)], [without('a', 1), without('b', 2)]);
    await expect(apart.computeContrast('a - b')).rejects.toThrow(/not estimable in any run/);
  });

  it('counts a condition that is censored away as lacking', async () => {
    const late = [...without('a', 2), { onset: 90, duration: 1, trial_type: 'a' }];
    const fitted = await model().fit([run(1), run(2)], [events(), late], { sampleMasks: [null, range(44)] });
    expect(await fitted.computeContrast('a')).toEqual(await (await model().fit(run(1), events())).computeContrast('a'));
  });

  it('tells rows of an F test from one vector for each run', async () => {
    const fitted = await model().fit([run(1), run(2)], [events(1), events(2)]);
    const rows = [
      [1, 0, 0, 0, 0, 0],
      [0, 1, 0, 0, 0, 0],
    ];
    expect(await fitted.computeContrast(rows, { statType: 'F' })).toEqual(await fitted.computeContrast('a; b'));
    expect(warnings()).toEqual([]);
    expect(await fitted.computeContrast(rows)).toEqual(await fitted.computeContrast(['a', 'b']));
    expect(warnings()).toEqual(['VOXLEARN_DOUBTFUL_DESIGN']);
    await expect(fitted.computeContrast('a; b', { statType: 't' })).rejects.toThrow(/a t test takes one/);
  });

  it('takes a design as it is, and is not misled by a repeated column', async () => {
    const design = await makeFirstLevelDesignMatrix(times(50), events());
    const designMatrices = design
      .to2DArray()
      .map((row) => ({ ...Object.fromEntries(design.names.map((name, index) => [name, row[index]])), again: 2 }));
    const fitted = await new FirstLevelModel({ maskImg: false }).fit(run(), { designMatrices });
    expectClose(
      await fitted.computeContrast('a'),
      (await (await model().fit(run(), events())).computeContrast('a')).data,
    );
    await expect(fitted.computeContrast('again')).rejects.toThrow(/not estimable/);
  });

  it('keeps z finite far out, and 0 in a voxel that never changes', async () => {
    const design = await makeFirstLevelDesignMatrix(times(50), events());
    const bold = image([3, 1, 1, 50], (x, y, z, t) => [0, 77.7, 100 + design.get(t, 0) + 1e-9 * Math.sin(t * t)][x]);
    const fitted = await model().fit(bold, events());
    for (const contrast of ['a', 'a; b']) {
      const [empty, flat, far] = (await fitted.computeContrast(contrast)).data;
      expect([empty, flat, far > 38.5 && far < 60]).toEqual([0, 0, true]);
    }
  });

  it('warns of percent change in centred data, and standardizes instead if asked', async () => {
    const centred = image([4, 3, 2, 50], noiseMatrix(50, 24).data);
    await model().fit(centred, events());
    expect(warnings()).toEqual(['VOXLEARN_ZERO_MEAN']);
    const fitted = await model({ signalScaling: false, standardize: true, minimizeMemory: false }).fit(run(), events());
    expect(Math.abs(mean(fitted.predicted_[0].data))).toBeLessThan(0.05);
  });

  it('computes a mask, or takes a masker with its own options', async () => {
    const rows = [{ onset: 2, duration: 4, trial_type: 'a' }];
    const computed = await model({ maskImg: null, smoothingFwhm: 6 }).fit(head(), rows);
    expect(computed.nElements_ > 100 && computed.nElements_ < 500).toBe(true);
    const masker = new NiftiMasker({ maskImg: computed.maskImg_, smoothingFwhm: 6 });
    expect(await (await model({ maskImg: masker }).fit(head(), rows)).computeContrast('a')).toEqual(
      await computed.computeContrast('a'),
    );
    const regions = new NiftiLabelsMasker({ labelsImg: image([4, 3, 2], (x) => x) });
    expect((await model({ maskImg: regions }).fit(run(), events())).nElements_).toBe(3);
  });

  it('gives on surfaces and greyordinates what it gives on volumes', async () => {
    const values = noiseMatrix(50, 96).add(100);
    const zOf = async (img) =>
      (await model({ maskImg: img.affine ? false : null }).fit([img, img], [events(1), events(2)])).computeContrast(
        'a',
      );
    const { data } = await zOf(image([96, 1, 1, 50], values.data));
    const { left, right } = (await zOf(onRings(Matrix.from(values.transpose())))).data;
    expectClose([left, right], data);
    const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [...range(96)], vertexCount: 96 }];
    expectClose((await zOf(new CiftiImage({ brainModels, data: values }))).data, data);
  });

  it('says what is wrong with its arguments', async () => {
    const refusal = (imgs, options, settings = {}) => expect(model(settings).fit(imgs, options)).rejects;
    await refusal(run(), {}).toThrow(/There are no events/);
    await refusal(run(), { events: events() }, { tr: null }).toThrow(/tr is not set/);
    await refusal([run(), run()], { events: events() }).toThrow(/2 runs, but events has 1 entry/);
    await refusal(run(), { events: [events(), events()] }).toThrow(/1 run, but events has 2 entries/);
    await refusal([await indexImg(run(), 0)], { events: events() }).toThrow(/is one volume/);
    await refusal(run(), { events: events(), sampleMasks: [] }).toThrow(/0 volumes are left/);
    await refusal(run(), { events: events(), confounds: noiseMatrix(50, 48) }).toThrow(/nothing to estimate the noise/);
    await refusal(run(), { designMatrices: noiseMatrix(40, 2) }).toThrow(
      /50 volumes, but designMatrices\[0\] has 40 rows/,
    );
  });
});

describe('betaSeries', () => {
  const options = { tr: 2, maskImg: false, confounds: noiseMatrix(50, 2), sampleMasks: range(50).slice(1) };

  async function effectOf(rows, name, noiseModel) {
    const { confounds, sampleMasks } = options;
    const fitted = await model({ noiseModel }).fit(run(), rows, { confounds, sampleMasks });
    return { fitted, effect: await fitted.computeContrast(name, { outputType: 'effect_size' }) };
  }

  it('gives the effects of one model with a column for each trial', async () => {
    const series = await betaSeries(run(), events().toReversed(), options);
    const rows = events().map((row, trial) => ({ ...row, trial_type: `t${trial}` }));
    for (const trial of [0, 7])
      expectClose(await indexImg(series.imgs, trial), (await effectOf(rows, `t${trial}`, 'ar1')).effect, 1e-6);
    expect(series.labels.join('')).toBe('babcabcabc');
  });

  it('gives the effects of a model for each trial, also for one that is alone in its condition', async () => {
    const all = events().with(4, { ...events()[4], trial_type: 'lone' });
    const series = await betaSeries(run(), all, { ...options, method: 'lss', noiseModel: 'ols' });
    for (const trial of range(10)) {
      const { effect } = await effectOf(all.with(trial, { ...all[trial], trial_type: 'it' }), 'it', 'ols');
      expectClose(await indexImg(series.imgs, trial), effect, 1e-6);
    }
  });

  it("whitens each separate model by the noise of the conditions' model", async () => {
    const series = await betaSeries(run(), events(), { ...options, method: 'lss' });
    const rho = (await effectOf(events(), 'a', 'ar1')).fitted.arCoefficients_[0].get(0, 23);
    const [design] = (await effectOf(events().with(2, { ...events()[2], trial_type: 'A' }), 'A', 'ols')).fitted
      .designMatrices_;
    const signal = (await applyMask(run(), everything)).getColumn(23).slice(1);
    const whiten = (rows) =>
      rows.map((row, time) => row.map((value, column) => value - rho * (rows[time - 1]?.[column] ?? 0)));
    const percent = signal.map((value) => [100 * (value / mean(signal) - 1)]);
    expect(rho).toBeGreaterThan(0.1);
    expectClose(series.imgs.data[2 * 24 + 23], solve(whiten(design.to2DArray()), whiten(percent)).get(0, 0), 1e-6);
  });

  it.each(['lsa', 'lss'])('keeps the chosen trials that were seen, in order and on threads too: %s', async (method) => {
    const tables = [[...events(1), { onset: 98, duration: 1, trial_type: 'a' }], without('a', 2), events(3)];
    const imgs = [run(1), run(2), run(3)];
    const settings = { tr: 2, maskImg: false, method, conditions: ['a'] };
    const series = await betaSeries(imgs, tables, settings);
    expect([series.runs, series.imgs.shape[3], new Set(series.labels)]).toEqual([[0, 0, 0, 2, 2, 2], 6, new Set('a')]);
    expect(warnings('VOXLEARN_DROPPED_EVENTS')).toEqual([expect.stringContaining('a at 98 s')]);
    expect(await betaSeries(imgs, tables, { ...settings, nJobs: 2, executor: threadExecutor() })).toEqual(series);
  });

  it('refuses what has no single effect', async () => {
    const many = times(48, 1.9).map((onset) => ({ onset, duration: 1, trial_type: 'a' }));
    await expect(betaSeries(run(), many, options)).rejects.toThrow(/Set method to 'lss'/);
    await expect(betaSeries(run(), events(), { ...options, hrfModel: 'spm + derivative' })).rejects.toThrow(
      /2 columns/,
    );
    await expect(betaSeries(run(), events(), { ...options, conditions: ['d'] })).rejects.toThrow(/the events have 'a'/);
    await expect(betaSeries(run(), [...events(), events()[0]], options)).rejects.toThrow(/cannot be told apart/);
  });
});
