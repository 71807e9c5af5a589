// An estimator as another package would write it. It imports only what voxlearn exports.
import { BaseClassifier, Matrix, multiply, register, wholeNumber, type Dataset, type Options } from 'voxlearn';

const options = {
  /** How many of the nearest training samples vote. */
  nNeighbors: wholeNumber(1, 5),
};

interface State {
  readonly samples: Matrix;
  /** The index of each sample's class. */
  readonly codes: Float64Array;
  readonly nClasses: number;
}

/** Gives each row the class of most of its nearest training samples. */
export class NearestNeighbours extends BaseClassifier<typeof options, State> {
  constructor(given: Options<typeof options> = {}) {
    super(options, given);
  }

  protected learn({ X, y }: Dataset): State {
    return { samples: Matrix.from(X), codes: y.values, nClasses: y.classes?.length ?? 0 };
  }

  protected decide({ samples, codes, nClasses }: State, X: Matrix): Matrix {
    const products = multiply(X, samples, { transposeB: true });
    const norms = samples.to2DArray().map((row) => Math.hypot(...row) ** 2);
    const votes = new Matrix(X.rows, nClasses);
    for (let row = 0; row < X.rows; row++) {
      const distances = norms.map((norm, sample) => norm - 2 * products.get(row, sample));
      const nearest = [...distances.keys()].sort((a, b) => distances[a] - distances[b]);
      for (const sample of nearest.slice(0, this.options.nNeighbors)) votes.data[row * nClasses + codes[sample]]++;
    }
    return votes;
  }
}

register(NearestNeighbours, { module: import.meta.url });
