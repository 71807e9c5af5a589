// Classical multidimensional scaling (Torgerson 1952): the leading eigenvectors of the doubly centred squared distances.
import { mean, range, sum } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { withJsonLists } from '../core/json.js';
import { flag, resolveOptions, wholeNumber, type Options } from '../core/options.js';
import { symmetricEigen } from '../linalg/eigen.js';
import { Matrix } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { checkRdm, squareOf, type RdmLike } from './rdm.js';

export const scalingOptions = {
  /** The number of dimensions. */
  nComponents: wholeNumber(1, 2),
  /** Whether the RDM holds squared distances, as those of `computeRdm` are. Set it to false for plain ones, such as ratings. */
  squared: flag(true),
};

/** The conditions as points. */
export interface Scaling {
  /** Conditions × dimensions. */
  readonly embedding: Matrix;
  /** The names of the conditions, if the RDM has them. */
  readonly conditions: string[] | null;
  /** Each dimension's share of the variance: its eigenvalue over the sum of the positive ones. */
  readonly explainedVarianceRatio: Float64Array;
}

/**
 * Places the conditions in a few dimensions, so that their distances are as close to the RDM's as a projection allows.
 * @example const { embedding } = multidimensionalScaling(rdm); // conditions × 2
 */
export function multidimensionalScaling(rdm: RdmLike, options: Options<typeof scalingOptions> = {}): Scaling {
  const { nComponents, squared } = resolveOptions('multidimensionalScaling', scalingOptions, options);
  const { size, names, distances } = checkRdm(rdm, 'rdm');
  if (distances.some(Number.isNaN))
    throw new DataError(
      'rdm holds NaN, but scaling needs every distance. Drop those conditions with selectConditions.',
    );
  if (nComponents >= size)
    throw new DataError(`nComponents is ${nComponents}, but ${size} conditions span ${size - 1} at most. Lower it.`);
  const squares = squareOf(squared ? distances : distances.map((distance) => distance ** 2), size, null);
  const means = Array.from(range(size), (row) => mean(rowOf(squares, row)));
  const overall = mean(means);
  const products = squares.data.map(
    (square, index) => (means[Math.floor(index / size)] + means[index % size] - square - overall) / 2,
  );
  const { values, vectors } = symmetricEigen(new Matrix(size, size, products));
  // Cross-validated distances can give negative eigenvalues, which no arrangement of points has.
  const variances = values.map((value) => Math.max(0, value));
  const embedding = new Matrix(size, nComponents);
  for (const component of range(nComponents)) {
    for (const condition of range(size))
      embedding.set(condition, component, vectors.get(component, condition) * Math.sqrt(variances[component]));
  }
  const total = sum(variances) || 1;
  return withJsonLists({
    embedding,
    conditions: names && [...names],
    explainedVarianceRatio: variances.slice(0, nComponents).map((variance) => variance / total),
  });
}
