// Least squares under autoregressive noise, whose coefficients differ from one variable to the next.
//
// With W the filter that whitens a variable, Q the design's orthonormal basis and e the ordinary residuals, the
// coordinates move by G⁻¹ b, where G = (WQ)ᵀ WQ and b = Qᵀ Wᵀ W e. So the data are read once, and variables that share
// a filter share only the small factor of G.
import { groupBy, range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { solveInPlace } from '../linalg/cholesky.js';
import { Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { copyTransposed, rowOf, submatrix } from '../linalg/rearrange.js';
import { CholeskyFactor, scaleInPlace, staged, transposeOf, zeros } from '../linalg/resident.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import { biasCorrection } from './autocorrelation-bias.js';
import { BLOCK_COLUMNS, lagProducts, leftOperand, productOf, writeBlock, type Block } from './column-block.js';
import { dofOf, type Design } from './design.js';
import {
  fitLeastSquares,
  projectBlocks,
  ROUNDING,
  type LeastSquaresFit,
  type ProjectedBlock,
} from './least-squares.js';

const FILTERS_PER_BATCH = 32;
const VARIABLES_PER_BATCH = 4096;

export interface NoiseModel {
  /** 0 for white noise. */
  readonly order: number;
  /** Coefficients are whole multiples of 1 / `bins`. */
  readonly bins: number;
  /** Whether to correct an AR(1) coefficient for the bias of residuals. */
  readonly isCorrected?: boolean;
}

/** Plain data. `noise` is the variance after whitening. */
export interface LinearFit extends LeastSquaresFit {
  readonly design: Design;
  /** Variables × order: the autoregressive coefficients. */
  readonly autoregression: MatrixData;
}

/** Solves the Yule-Walker equations by Levinson and Durbin's recursion. It stops before a step that is unstable. */
function yuleWalker(covariances: Float64Array, out: Float64Array): void {
  let error = covariances[0];
  for (let order = 0; order < out.length; order++) {
    let reflection = covariances[order + 1];
    for (let lag = 0; lag < order; lag++) reflection -= out[lag] * covariances[order - lag];
    reflection /= error;
    if (order > 0 && !(Math.abs(reflection) < 1)) return;
    for (let low = 0, high = order - 1; low <= high; low++, high--) {
      const lower = out[low] - reflection * out[high];
      out[high] -= reflection * out[low];
      out[low] = lower;
    }
    out[order] = reflection;
    error *= 1 - reflection ** 2;
  }
}

/** Puts an estimated coefficient in its bin. An uncorrected AR(1) coefficient is truncated toward 0, as in nilearn. */
function binning({ order, bins, isCorrected }: NoiseModel, basis: MatrixData): (estimate: number) => number {
  const correct = isCorrected ? biasCorrection(basis) : (estimate: number): number => estimate;
  const toWhole = order === 1 && !isCorrected ? Math.trunc : Math.round;
  return (estimate) => toWhole(correct(estimate) * bins) / bins || 0;
}

/** The autoregressive coefficients of a block's residuals, order × columns. */
function estimateFilters(
  workspace: Workspace,
  { residuals, squares }: ProjectedBlock,
  order: number,
  bin: (estimate: number) => number,
): Block {
  const { rows, columns } = residuals;
  const products = Array.from(range(order + 1), (lag) => lagProducts(workspace, residuals, lag));
  const data = workspace.zeros('float64', order * columns);
  const coefficients = new Float64Array(order);
  const covariances = new Float64Array(order + 1);
  for (let column = 0; column < columns; column++) {
    if (!(products[0][column] > ROUNDING * squares[column])) continue;
    for (let lag = 0; lag <= order; lag++) covariances[lag] = products[lag][column] / (rows - lag);
    for (let lag = 0; lag < order; lag++) coefficients[lag] = 0;
    yuleWalker(covariances, coefficients);
    for (let lag = 0; lag < order; lag++) data[lag * columns + column] = bin(coefficients[lag]);
  }
  return { rows: order, columns, data };
}

/** W · block, or Wᵀ · block, in place and with each column's own filter. `negated` holds minus the coefficients. */
function whiten(workspace: Workspace, block: Block, { data: negated }: MatrixData, isTransposed: boolean): Block {
  const { rows, columns, data } = block;
  const kernels = workspace.kernels('float64');
  const start = data.byteOffset;
  const weights = negated.byteOffset;
  const rowBytes = columns * data.BYTES_PER_ELEMENT;
  const order = negated.length / columns;
  // W reads earlier rows and Wᵀ later ones, so each goes the way in which those are still unchanged.
  const direction = isTransposed ? 1 : -1;
  for (let done = 0; done < rows; done++) {
    const row = start + (isTransposed ? done : rows - 1 - done) * rowBytes;
    for (let lag = 1; lag <= order && done + lag < rows; lag++)
      kernels.multiplyAccumulate(columns, weights + (lag - 1) * rowBytes, row + direction * lag * rowBytes, row);
  }
  return block;
}

/** The variables that share each filter. */
export function filterGroups(autoregression: MatrixData): number[][] {
  const { rows, columns, data } = autoregression;
  return groupBy(Array.from(range(rows)), (variable) =>
    columns <= 1 ? data[variable] : rowOf(autoregression, variable).join(),
  );
}

/** G is the sum of these matrices, each times the filter's weights at its two lags. */
function laggedGrams(basis: MatrixData, order: number): { near: number; far: number; gram: Matrix }[] {
  const delayed = (lag: number, from: number): Matrix =>
    submatrix(basis, range(basis.rows), range(basis.columns).subarray(from - lag, basis.columns - lag));
  return Array.from(range(order + 1)).flatMap((far) =>
    Array.from(range(far + 1), (near) => {
      const gram = multiply(delayed(near, far), delayed(far, far), { transposeB: true });
      return { near, far, gram: near === far ? gram : gram.add(gram.transpose()) };
    }),
  );
}

/** The groups in batches, between which the event loop gets a turn. A large group is split over several. */
function* batchesOf(groups: readonly number[][]): Generator<number[][]> {
  let batch = [] as number[][];
  let size = 0;
  for (const group of groups) {
    for (let first = 0; first < group.length; first += VARIABLES_PER_BATCH) {
      const part = group.slice(first, first + VARIABLES_PER_BATCH);
      size += part.length;
      if (batch.push(part) < FILTERS_PER_BATCH && size < VARIABLES_PER_BATCH) continue;
      yield batch;
      batch = [];
      size = 0;
    }
  }
  if (batch.length > 0) yield batch;
}

/** Calls `use` on each group of variables that share a filter, with the Cholesky factor of their G. */
async function forEachFactor(
  { design: { basis }, autoregression }: Pick<LinearFit, 'design' | 'autoregression'>,
  monitor: Monitor,
  use: (workspace: Workspace, variables: number[], factor: CholeskyFactor) => void,
): Promise<void> {
  const groups = filterGroups(autoregression);
  const terms = laggedGrams(basis, autoregression.columns);
  for (const batch of batchesOf(groups)) {
    inWorkspace((workspace) => {
      const grams = terms.map(({ gram }) => workspace.copy('float64', gram.data));
      const kernels = workspace.kernels('float64');
      for (const variables of batch) {
        workspace.scope(() => {
          const taps = [1, ...rowOf(autoregression, variables[0]).map((coefficient) => -coefficient)];
          const G = zeros(workspace, 'float64', basis.rows, basis.rows);
          terms.forEach(({ near, far }, term) =>
            kernels.axpy(G.data.length, taps[near] * taps[far], grams[term].byteOffset, G.data.byteOffset),
          );
          const factor = CholeskyFactor.of(workspace, G, 0);
          if (factor === null)
            throw new DataError("The noise is too regular for its autoregressive model. Set noiseModel to 'ols'.");
          use(workspace, variables, factor);
        });
      }
    });
    await monitor.yieldToEventLoop();
  }
}

/** Calls `use` on each group of variables that share a filter, with a function that turns a vector v into G⁻¹ v. */
export function forEachFilter(
  fit: Pick<LinearFit, 'design' | 'autoregression'>,
  monitor: Monitor,
  use: (variables: number[], solve: (vector: ArrayLike<number>) => Float64Array) => void,
): Promise<void> {
  return forEachFactor(fit, monitor, (workspace, variables, { upper }) => {
    const vector = workspace.floats('float64', upper.rows);
    use(variables, (values) => {
      vector.set(values);
      solveInPlace(workspace, upper, vector);
      return vector;
    });
  });
}

/** The chosen rows of a matrix, as the columns of one in the workspace. */
function rowsAsColumns(workspace: Workspace, { columns, data }: MatrixData, rows: readonly number[]): MatrixData {
  const out = workspace.floats('float64', columns * rows.length);
  for (let index = 0; index < rows.length; index++) {
    const start = rows[index] * columns;
    for (let column = 0; column < columns; column++) out[column * rows.length + index] = data[start + column];
  }
  return { rows: columns, columns: rows.length, data: out };
}

/** Replaces the variables' gradients by the shifts that solve for them, and takes from `noise` what those explain. */
function takeShifts(
  shifts: MatrixData,
  variables: readonly number[],
  gradients: MatrixData,
  noise: Float64Array,
): void {
  const { rows: rank, columns, data } = shifts;
  const { data: values } = gradients;
  for (let column = 0; column < columns; column++) {
    const start = variables[column] * rank;
    let explained = 0;
    for (let row = 0; row < rank; row++) {
      const shift = data[row * columns + column];
      explained += shift * values[start + row];
      values[start + row] = shift;
    }
    noise[variables[column]] -= explained;
  }
}

function addTransposed({ rows, columns, data }: MatrixData, { data: total }: MatrixData): void {
  for (let first = 0; first < rows; first += BLOCK_COLUMNS) {
    const end = Math.min(rows, first + BLOCK_COLUMNS);
    for (let column = 0; column < columns; column++)
      for (let row = first; row < end; row++) total[column * rows + row] += data[row * columns + column];
  }
}

/** `data` is samples × variables. */
export async function fitLinearModel(
  design: Design,
  data: MatrixData,
  model: NoiseModel,
  monitor: Monitor,
): Promise<LinearFit> {
  const { basis } = design;
  const variables = data.columns;
  const dof = dofOf(design);
  const autoregression = plainMatrix(new Matrix(variables, model.order));
  if (model.order === 0) return { design, autoregression, ...(await fitLeastSquares(design, data, monitor)) };
  if (model.order >= dof) {
    throw new DataError(
      `The design leaves ${dof} degrees of freedom, too few for noiseModel 'ar${model.order}'. Use fewer columns, or 'ols'.`,
    );
  }
  const coordinates = new Matrix(basis.rows, variables);
  const gradients = new Matrix(variables, basis.rows);
  const noise = new Float64Array(variables);
  const totalSquares = new Float64Array(variables);
  const bin = binning(model, basis);
  await projectBlocks(basis, data, monitor, (workspace) => {
    const onto = leftOperand(workspace, basis);
    return (block) => {
      const { first, coordinates: ordinary, residuals, squares } = block;
      const part = { firstColumn: 0, columns: Math.min(residuals.columns, variables - first) };
      const filters = estimateFilters(workspace, block, model.order, bin);
      const negated = staged(workspace, filters);
      scaleInPlace(workspace, negated, -1);
      const white = whiten(workspace, residuals, negated, false);
      noise.set(lagProducts(workspace, white).subarray(0, part.columns), first);
      const gradient = productOf(workspace, onto, whiten(workspace, white, negated, true));
      writeBlock(ordinary, coordinates, first);
      gradients.data.set(
        transposeOf(workspace, gradient).data.subarray(0, part.columns * basis.rows),
        first * basis.rows,
      );
      copyTransposed(filters, part, autoregression.data.subarray(first * model.order), model.order);
      totalSquares.set(squares.subarray(0, part.columns), first);
    };
  });
  await forEachFactor({ design, autoregression }, monitor, (workspace, group, factor) =>
    takeShifts(factor.solve(rowsAsColumns(workspace, gradients, group)), group, gradients, noise),
  );
  noise.forEach((squares, variable) => (noise[variable] = Math.max(squares, ROUNDING * totalSquares[variable]) / dof));
  // The shifts have taken the gradients' place. Adding them in the order of the variables keeps to the cache.
  addTransposed(gradients, coordinates);
  return { design, autoregression, coordinates: plainMatrix(coordinates), noise };
}
