import fc from 'fast-check';
import { inverse } from 'ml-matrix';
import { expect, it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { series } from '../support/cohorts.js';
import { expectClose, recorded, warnings } from '../support/index.js';

const { cholesky, EmpiricalCovariance, GraphicalLasso, GraphicalLassoCV, LedoitWolf, Matrix, OAS } = voxlearn;

it.each(recorded('connectome').estimators)("$name with $options gives scikit-learn's results", async (expected) => {
  const options = { ...expected.options, ...(expected.name.includes('Lasso') && { tol: 1e-10 }) };
  const model = await new voxlearn[expected.name](options).fit(series(40, 7, 1, { level: 1 }));
  const fresh = series(6, 7, 2, { level: 1 });
  expectClose(model.covariance_, expected.covariance);
  expectClose(model.precision_, expected.precision);
  expectClose(model.location_, expected.location);
  expectClose(await model.score(fresh), expected.score);
  expectClose(await model.mahalanobis(fresh), expected.mahalanobis);
  const spectral = { norm: 'spectral', scaling: false, squared: false };
  expectClose([model.errorNorm(Matrix.eye(7)), model.errorNorm(Matrix.eye(7), spectral)], expected.norms);
  if (expected.shrinkage !== null) expectClose(model.shrinkage_, expected.shrinkage);
  for (const [key, values] of Object.entries(expected.cvResults ?? {}))
    expectClose(model.cvResults_[key], values, 1e-6);
  expect(warnings()).toEqual([]);
});

it('meets the optimality conditions of the graphical lasso, also with fewer samples than regions', async () => {
  const sizes = [fc.integer({ min: 4, max: 30 }), fc.integer({ min: 2, max: 19 }), fc.constantFrom(0.02, 0.1, 0.5)];
  await fc.assert(
    fc.asyncProperty(...sizes, async (samples, regions, alpha) => {
      const X = series(samples, regions, samples);
      const model = await new GraphicalLasso({ alpha, tol: 1e-9, maxIter: 1000 }).fit(X);
      const { precision_: precision } = model;
      const excess = inverse(precision).sub((await new EmpiricalCovariance().fit(X)).covariance_);
      expect([model.converged_, precision.isSymmetric()]).toEqual([true, true]);
      excess.apply((row, column) => {
        const value = precision.get(row, column);
        const gradient = excess.get(row, column);
        if (value === 0) expect(Math.abs(gradient)).toBeLessThan(alpha + 1e-5);
        else expect(gradient).toBeCloseTo(row === column ? 0 : alpha * Math.sign(value), 4);
      });
    }),
  );
});

it('gives a positive definite precision and a warning when it is stopped early', async () => {
  const model = await new GraphicalLasso({ alpha: 0.001, maxIter: 1 }).fit(series(8, 30, 1));
  expect(() => cholesky(model.precision_)).not.toThrow();
  expect([model.converged_, model.nIter_]).toEqual([false, 1]);
  expect(warnings('VOXLEARN_NOT_CONVERGED')).toEqual([expect.stringMatching(/duality gap is \d.*Raise maxIter/)]);
});

it('takes a covariance in place of a series, and refuses a matrix that is none', async () => {
  const X = series(30, 5, 1);
  const { covariance_ } = await new EmpiricalCovariance().fit(X);
  const model = new GraphicalLasso({ alpha: 0.1, covariance: 'precomputed' });
  expectClose((await model.fit(covariance_)).precision_, (await new GraphicalLasso({ alpha: 0.1 }).fit(X)).precision_);
  await expect(model.fit(X)).rejects.toThrow('square');
  await expect(
    model.fit([
      [1, 2],
      [2, 1],
    ]),
  ).rejects.toThrow('negative eigenvalue');
});

it('inverts exactly at alpha 0, and never gives the pseudo-inverse of a singular covariance', async () => {
  const tall = series(30, 5, 1);
  const wide = series(5, 9, 1);
  const exact = inverse((await new EmpiricalCovariance().fit(tall)).covariance_);
  expectClose((await new GraphicalLasso({ alpha: 0 }).fit(tall)).precision_, exact);
  await expect(new GraphicalLasso({ alpha: 0 }).fit(wide)).rejects.toThrow('Set alpha above 0');
  const singular = await new EmpiricalCovariance().fit(wide);
  expect(singular.covariance_.rows).toBe(9);
  expect(() => singular.precision_).toThrow(/singular.*5 samples are too few for 9 regions/);
});

it('leaves a single region unshrunk, and loses no digits to a large mean', async () => {
  for (const Class of [LedoitWolf, OAS]) {
    const { covariance_, shrinkage_ } = await new Class().fit([[1], [2], [6]]);
    expectClose([covariance_, shrinkage_], [14 / 3, 0]);
  }
  const [near, far] = await Promise.all([0, 1e7].map((level) => new LedoitWolf().fit(series(30, 5, 1, { level }))));
  expectClose(far.covariance_, near.covariance_, 1e-8);
});

it('fits with the options that it had when fit was called', async () => {
  const model = new GraphicalLasso({ alpha: 0.1 });
  const pending = model.fit(series(30, 5, 1));
  model.setParams({ alpha: 10 });
  expect((await pending).precision_).toEqual(
    (await new GraphicalLasso({ alpha: 0.1 }).fit(series(30, 5, 1))).precision_,
  );
});

it('explains what cannot be cross-validated or scored', async () => {
  await expect(new GraphicalLassoCV().fit(series(7, 3, 1))).rejects.toThrow('tests on a single sample');
  await expect(new GraphicalLassoCV().fit(series(20, 1, 1))).rejects.toThrow('No two regions covary');
  await expect(new LedoitWolf().fit([series(9, 3, 1), series(9, 3, 2)])).rejects.toThrow('use ConnectivityMeasure');
  const model = await new LedoitWolf().fit(series(9, 3, 1));
  await expect(model.score(series(9, 4, 1))).rejects.toThrow('4 regions in X, but the fit had 3');
  await expect(model.mahalanobis([[1, NaN, 2]])).rejects.toThrow('NaN');
});
