// Another package's covariance estimators. Threads run the built package, so this side does too.
import { ConnectivityMeasure, inlineExecutor, load, Matrix, threadExecutor } from 'voxlearn';
import { describe, expect, it } from 'vitest';
import { expectClose, noise, temporaryFile } from '../support/index.js';
import { DoubledLedoitWolf, ThreadCovariance } from '../support/registered-estimators.js';

const subjects = [1, 2, 3].map((seed) => new Matrix(20, 2, noise(40, seed)));
const fit = (covEstimator, executor) => new ConnectivityMeasure({ covEstimator, executor }).fit(subjects);

describe('a registered covariance estimator', () => {
  it('runs where the executor says, with its options', async () => {
    const estimator = new ThreadCovariance({ factor: 3 });
    expectClose((await fit(estimator, inlineExecutor())).mean_, [3, 0, 0, 3]);
    expectClose((await fit(estimator, threadExecutor())).mean_, [6, 0, 0, 6]);
    expect(estimator.isFitted).toBe(false);
  });

  it("may be a subclass of the library's, and is saved and loaded", async () => {
    const path = temporaryFile('model.vxl');
    const plain = await fit('ledoit_wolf');
    await (await fit(new DoubledLedoitWolf(), threadExecutor())).save(path);
    const loaded = await load(path);
    expect(loaded.covEstimator_).toBeInstanceOf(DoubledLedoitWolf);
    expectClose(loaded.mean_, plain.mean_.mul(2));
    expectClose(
      await loaded.transform(subjects),
      (await plain.transform(subjects)).map((matrix) => matrix.mul(2)),
    );
  });

  it('stays on the main thread once it is subclassed again', async () => {
    class Unregistered extends ThreadCovariance {}
    expectClose((await fit(new Unregistered(), threadExecutor())).mean_, [1, 0, 0, 1]);
  });
});
