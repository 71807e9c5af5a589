// One design, fitted to every column of a matrix, and the t and F tests of its contrasts.
import { dot } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { count } from '../core/wording.js';
import { Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import {
  addProduct,
  BLOCK_COLUMNS,
  lagProducts,
  leftOperand,
  productOf,
  readBlock,
  writeBlock,
  type Block,
} from './column-block.js';
import { dofOf, independentRows, type Design } from './design.js';

/**
 * A residual sum of squares under this fraction of the data's is rounding error, and is raised to it. A constant column
 * then has a t near 0, not a ratio of two rounding errors, and a perfect fit has a finite one.
 */
export const ROUNDING = 1e-22;
const COLUMNS_PER_BATCH = 16 * BLOCK_COLUMNS;

export interface LeastSquaresFit {
  /** Rank × variables, in the design's basis. */
  readonly coordinates: MatrixData;
  /** The variance of each variable's noise. */
  readonly noise: Float64Array;
}

export interface ProjectedBlock {
  readonly first: number;
  readonly coordinates: Block;
  readonly residuals: Block;
  /** The sum of squares of each column of the data. */
  readonly squares: Float64Array;
}

/**
 * Splits the data, a block of columns at a time, into coordinates on the orthonormal rows of `basis` and residuals.
 * What `prepare` allocates serves a batch of blocks.
 */
export async function projectBlocks(
  basis: MatrixData,
  data: MatrixData,
  monitor: Monitor,
  prepare: (workspace: Workspace) => (block: ProjectedBlock) => void,
): Promise<void> {
  if (data.rows !== basis.columns) {
    throw new DataError(
      `The design has ${count(basis.columns, 'row')}, but there are ${count(data.rows, 'sample')}. Give one row for each.`,
    );
  }
  for (let start = 0; start < data.columns; start += COLUMNS_PER_BATCH) {
    inWorkspace((workspace) => {
      const onto = leftOperand(workspace, basis);
      const back = leftOperand(workspace, basis, true);
      const use = prepare(workspace);
      for (let first = start; first < Math.min(data.columns, start + COLUMNS_PER_BATCH); first += BLOCK_COLUMNS) {
        workspace.scope(() => {
          const residuals = readBlock(workspace, data, first);
          const squares = lagProducts(workspace, residuals);
          const coordinates = productOf(workspace, onto, residuals);
          addProduct(workspace, back, coordinates, residuals, -1);
          use({ first, coordinates, residuals, squares });
        });
      }
    });
    await monitor.yieldToEventLoop();
  }
}

/** `data` is samples × variables, and must be finite. */
export async function fitLeastSquares(design: Design, data: MatrixData, monitor: Monitor): Promise<LeastSquaresFit> {
  const coordinates = new Matrix(design.basis.rows, data.columns);
  const noise = new Float64Array(data.columns);
  await projectBlocks(design.basis, data, monitor, (workspace) => (block) => {
    writeBlock(block.coordinates, coordinates, block.first);
    const residualSquares = lagProducts(workspace, block.residuals).subarray(0, data.columns - block.first);
    noise.set(
      residualSquares.map((squares, column) => Math.max(squares, ROUNDING * block.squares[column]) / dofOf(design)),
      block.first,
    );
  });
  return { coordinates: plainMatrix(coordinates), noise };
}

/** A ratio for a test statistic, which is 0 where there is no noise because the data are all 0. */
export function ratioOf(signal: number, noise: number): number {
  return noise === 0 ? 0 : signal / noise;
}

export interface TTest {
  readonly effect: Float64Array;
  readonly variance: Float64Array;
  readonly stat: Float64Array;
}

/** `weights` are one row from `contrastWeights`. The statistic has the design's degrees of freedom. */
export function tTest({ coordinates, noise }: LeastSquaresFit, weights: MatrixData): TTest {
  const effect = multiply(weights, coordinates).data as Float64Array;
  const contrastVariance = dot(weights.data, weights.data);
  const variance = noise.map((value) => value * contrastVariance);
  return { effect, variance, stat: effect.map((value, index) => ratioOf(value, Math.sqrt(variance[index]))) };
}

/** `weights` come from `contrastWeights`. `effects` is the numerator's degrees of freedom. */
export function fTest(
  { coordinates, noise }: LeastSquaresFit,
  weights: MatrixData,
): { stat: Float64Array; effects: number } {
  const { rows: effects, columns, data } = multiply(independentRows(weights), coordinates);
  const squares = new Float64Array(columns);
  for (let index = 0; index < data.length; index++) squares[index % columns] += data[index] ** 2;
  return { stat: squares.map((value, index) => ratioOf(value / effects, noise[index])), effects };
}
