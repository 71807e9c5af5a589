// An alignment method and a covariance estimator of another package, and a subclass of the library's of each kind.
import { isMainThread } from 'node:worker_threads';
import { Estimator, finiteNumber, LedoitWolf, Matrix, option, Procrustes, register } from 'voxlearn';

const options = { factor: option(finiteNumber, 1, 'a number') };

/** Adds `factor` times the difference between the target's mean and the source's. */
export class MeanShift extends Estimator {
  constructor(given = {}) {
    super(options, given);
  }

  fit(source, target, run = {}) {
    return this.runFit(run, () => ({ shift: this.options.factor * (target.mean() - source.mean()), isMainThread }));
  }

  transform(data) {
    return data.clone().add(this.stateFor('transform').shift);
  }

  get wasOnMainThread_() {
    return this.stateFor('wasOnMainThread_').isMainThread;
  }
}

export class DoubledProcrustes extends Procrustes {
  async transform(data, run) {
    return (await super.transform(data, run)).mul(2);
  }
}

/** A multiple of the identity that tells where it was fitted: `factor` on the main thread, and twice that on another. */
export class ThreadCovariance extends Estimator {
  constructor(given = {}) {
    super(options, given);
  }

  fit({ columns }, _y, run = {}) {
    const variance = this.options.factor * (isMainThread ? 1 : 2);
    return this.runFit(run, () => ({ covariance: Matrix.from(Matrix.eye(columns, columns, variance)) }));
  }

  get covariance_() {
    return this.stateFor('covariance_').covariance;
  }
}

export class DoubledLedoitWolf extends LedoitWolf {
  get covariance_() {
    return super.covariance_.mul(2);
  }
}

for (const type of [MeanShift, DoubledProcrustes, ThreadCovariance, DoubledLedoitWolf])
  register(type, { module: import.meta.url });
