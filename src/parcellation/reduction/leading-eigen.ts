import { range, sum } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { Random } from '../../core/random.js';
import { symmetricEigen, type Eigensystem } from '../../linalg/eigen.js';
import { Matrix } from '../../linalg/matrix.js';
import { multiply } from '../../linalg/products.js';
import { orthonormalRows } from '../../linalg/qr.js';
import { takeRows } from '../../linalg/rearrange.js';

/** Up to this size, all eigenvectors cost less than the iteration does. */
const MAX_EXACT_SIZE = 600;
const OVERSAMPLES = 40;
const ITERATIONS = 7;

/** Subspace iteration (Halko, Martinsson and Tropp 2011, SIAM Review 53:217). Its start is fixed, so it needs no seed. */
async function subspaceIteration(
  gram: Matrix,
  width: number,
  negligible: number,
  monitor: Monitor,
): Promise<Eigensystem> {
  const random = new Random(0, 'subspace');
  let basis = new Matrix(
    width,
    gram.rows,
    new Float64Array(width * gram.rows).map(() => random.normal()),
  );
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const image = multiply(basis, gram);
    await monitor.yieldToEventLoop();
    basis = orthonormalRows(image, negligible);
    await monitor.yieldToEventLoop();
  }
  const { values, vectors } = symmetricEigen(multiply(multiply(basis, gram), basis, { transposeB: true }));
  return { values, vectors: multiply(vectors, basis) };
}

/** At most `maxVectors` eigenvectors of a Gram matrix, without those whose value is under `nullShare` of its trace. */
export async function leadingEigen(
  gram: Matrix,
  maxVectors: number,
  nullShare: number,
  monitor: Monitor,
): Promise<Eigensystem> {
  const negligible = nullShare * sum(gram.diag());
  const isExact = gram.rows <= MAX_EXACT_SIZE || negligible === 0;
  const { values, vectors } = isExact
    ? symmetricEigen(gram)
    : await subspaceIteration(gram, maxVectors + OVERSAMPLES, negligible / 10, monitor);
  const eigenvalues = values.filter((value, index) => index < maxVectors && value > negligible);
  return { values: eigenvalues, vectors: takeRows(vectors, range(eigenvalues.length)) };
}
