import { describe, expect, it } from 'vitest';
import { mean, range, sum } from '../../src/core/arrays.js';
import { KFold, LassoCV, LeaveOneGroupOut, Matrix, RidgeCV, SurfaceImage, VoxelwiseEncoder } from '../../src/index.js';
import { expectClose, image, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';

/** Voxel v follows the first three features, v times as strongly as voxel 1. */
function responses(features) {
  const X = noiseMatrix(30, features, 2).add(3);
  const signal = X.subMatrix(0, 29, 0, 2)
    .mmul(noiseMatrix(3, 8, 3))
    .mulRowVector([...range(8)]);
  const Y = Matrix.from(signal.add(noiseMatrix(30, 8, 4)).add(100));
  return { X, Y, imgs: image([8, 1, 1, 30], Y.data) };
}
const mask = image([8, 1, 1], () => 1);
const { X, Y, imgs } = responses(5);

describe.each(Object.entries(recorded('estimators').encoders))('with %s features for 30 images', (features, peers) => {
  it.each([
    ['ridge', [0.01, 1, 100]],
    ['lasso', [0.05]],
  ])('%s equals scikit-learn’s', async (estimator, alphas) => {
    const data = responses(Number(features));
    const encoder = await new VoxelwiseEncoder({ mask, estimator, alphas }).fit(data.imgs, data.X);
    const { coef, intercept, alpha, r2 } = peers[estimator];
    expectClose(encoder.coef_, coef, 1e-6);
    expectClose(encoder.intercept_, intercept, 1e-6);
    expectClose(encoder.alphaImg_, alpha);
    expectClose(encoder.r2Img_, r2, 1e-6);
  });
});

it.each(['ridge', 'lasso'])(
  '%s gives each voxel the alpha that does best on the folds of alphaCv',
  async (estimator) => {
    const alphas = estimator === 'ridge' ? [0.1, 3, 100] : [0.01, 0.1, 0.5];
    const { alpha_ } = await new VoxelwiseEncoder({ estimator, alphas, alphaCv: 3 }).fit(Y, X);
    const scores = [];
    for (const alpha of alphas)
      scores.push((await new VoxelwiseEncoder({ estimator, alphas: [alpha], cv: 3 }).fit(Y, X)).r2_);
    const best = Array.from(range(8), (voxel) => scores.map((r2) => r2[voxel])).map(
      (byAlpha) => alphas[byAlpha.indexOf(Math.max(...byAlpha))],
    );
    expect(Array.from(alpha_)).toEqual(best);
    expect(new Set(best).size).toBeGreaterThan(1);
  },
);

it.each(['ridge', 'lasso'])('%s explains nothing of noise, whatever the units', async (estimator) => {
  const features = noiseMatrix(40, 30, 5);
  const signals = noiseMatrix(40, 600, 6);
  signals.setColumn(0, Array(40).fill(7.7));
  const encoder = await new VoxelwiseEncoder({ estimator }).fit(signals, features);
  expect(mean(encoder.r2_)).toBeLessThan(0);
  expect([encoder.r2_[0], sum(encoder.coef_.getColumn(0).map(Math.abs)), encoder.intercept_[0]]).toEqual([0, 0, 7.7]);
  const rescaled = await new VoxelwiseEncoder({ estimator }).fit(signals.clone().mul(1e-3), features.clone().mul(1000));
  // Ridge compares its alphas in float32, so a voxel on which two of them tie may take either.
  const changed = rescaled.r2_.filter((r2, voxel) => Math.abs(r2 - encoder.r2_[voxel]) > 1e-8);
  expect(changed.length).toBeLessThanOrEqual(estimator === 'ridge' ? 12 : 0);
  expect(warnings()).toEqual([]);
});

describe('features', () => {
  const names = ['face', 'house', 'cat', '__proto__', 'shoe'];
  const rows = X.to2DArray().map((row) => Object.fromEntries(names.map((name, column) => [name, row[column]])));

  it('may be row objects or a table as a spreadsheet saves it', async () => {
    const path = temporaryFile(
      'features.csv',
      `\ufeff${[names, ...X.to2DArray()].map((row) => row.join(';').replaceAll('.', ',')).join('\r\n')}`,
    );
    const plain = await new VoxelwiseEncoder({ mask }).fit(imgs, X);
    expect(plain.featureNames_).toEqual(['x0', 'x1', 'x2', 'x3', 'x4']);
    for (const features of [rows, path]) {
      const { coefImg_ } = await new VoxelwiseEncoder({ mask }).fit(imgs, features);
      expect(Object.keys(coefImg_)).toEqual(names);
      expect(Object.values(coefImg_)).toEqual(Object.values(plain.coefImg_));
    }
  });

  it('are matched by name in predict and score', async () => {
    const encoder = await new VoxelwiseEncoder({ mask }).fit(imgs, rows);
    const reordered = rows.map((row) => Object.fromEntries([['onset', 3], ...Object.entries(row).reverse()]));
    const predicted = X.mmul(encoder.coef_).addRowVector(Array.from(encoder.intercept_));
    expectClose(await encoder.predict(reordered), predicted);
    const squares = (matrix) => matrix.pow(2).sum('column');
    const errors = squares(predicted.sub(Y));
    const totals = squares(Y.clone().center('column'));
    expectClose(
      await encoder.score(imgs, reordered),
      errors.map((error, voxel) => 1 - error / totals[voxel]),
    );
    await expect(encoder.predict([{ face: 1 }])).rejects.toThrow("lacks 'house', 'cat'");
  });

  it.each([
    [rows.slice(1), '30 samples, but features has 29 rows'],
    [X.transpose(), 'seems to be transposed'],
    [rows.with(4, { ...rows[4], cat: null }), "no finite value in row 4 (from 0), column 'cat'"],
    [rows.map((row) => ({ ...row, id: 'a' })), "has 'a' in row 0, column 'id'"],
    [rows.map(() => [1, 2]), 'No column of features varies'],
    [new Matrix(30, 5001, noiseMatrix(30, 5001).data), 'the limit is 5000'],
    [42, 'the path of a table'],
  ])('are refused %#', async (features, message) => {
    await expect(new VoxelwiseEncoder({ mask, estimator: 'lasso' }).fit(imgs, features)).rejects.toThrow(message);
  });
});

it('measures R² on the samples that were tested, about their own mean', async () => {
  const train = [...range(20)];
  const test = [22, 24, 25, 29];
  const options = { alphas: [2], cv: [{ train, test }] };
  const { r2_ } = await new VoxelwiseEncoder(options).fit(Y, X);
  const trained = await new VoxelwiseEncoder({ alphas: [2] }).fit(Y.subMatrixRow(train), X.subMatrixRow(train));
  const truth = Y.subMatrixRow(test);
  const errors = (await trained.predictSignals(X.subMatrixRow(test))).sub(truth).pow(2).sum('column');
  const totals = truth.center('column').pow(2).sum('column');
  expectClose(
    r2_,
    errors.map((error, voxel) => 1 - error / totals[voxel]),
  );
});

it('chooses the alphas of each fold on the groups of its own training samples', async () => {
  const groups = Array.from(range(30), (sample) => sample % 3);
  const alphas = [0.01, 0.1, 1, 3, 10, 30, 1000];
  const cv = new LeaveOneGroupOut();
  const { r2_, cv_ } = await new VoxelwiseEncoder({ alphas, alphaCv: cv }).fit(Y, X, { groups });
  const predicted = new Matrix(30, 8);
  for (const { train, test } of cv_) {
    const ridge = new RidgeCV({ alphas, cv, scoring: 'neg_mean_squared_error', alphaPerTarget: true });
    await ridge.fit(X.subMatrixRow(train), Y.subMatrixRow(train), { groups: Array.from(train, (row) => groups[row]) });
    const rows = await ridge.predict(X.subMatrixRow(test));
    test.forEach((sample, row) => predicted.setRow(sample, rows.getRow(row)));
  }
  const totals = Y.clone().center('column').pow(2).sum('column');
  const errors = predicted.sub(Y).pow(2).sum('column');
  expectClose(
    r2_,
    errors.map((error, voxel) => 1 - error / totals[voxel]),
  );
});

it('gives the lasso of a voxel the alphas that LassoCV would try', async () => {
  const { alpha_ } = await new VoxelwiseEncoder({ estimator: 'lasso' }).fit(Y, X);
  expectClose(alpha_[3], (await new LassoCV({ alphas: 16 }).fit(X, Y.getColumn(3))).alpha_);
});

it('holds out groups, and warns of folds that split them', async () => {
  const groups = Array.from(range(30), (sample) => sample % 3);
  expect((await new VoxelwiseEncoder({ mask }).fit(imgs, X, { groups })).cv_).toHaveLength(3);
  expect(warnings()).toEqual([]);
  await new VoxelwiseEncoder({ mask, cv: new KFold() }).fit(imgs, X, { groups });
  expect(warnings()).toEqual(['VOXLEARN_LEAKY_FOLD']);
});

it('works on surfaces', async () => {
  const { r2Img_ } = await new VoxelwiseEncoder().fit(onRings(noiseMatrix(96, 30).setRow(50, X.getColumn(1))), X);
  expect(r2Img_).toBeInstanceOf(SurfaceImage);
  expect(r2Img_.data.right.get(2, 0)).toBeCloseTo(1, 4);
});
