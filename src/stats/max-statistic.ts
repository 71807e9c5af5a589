// Permutation and sign-flip tests of one contrast on every column of a matrix, corrected by the largest statistic.
import { range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { allocateMatrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { addressOf, inWorkspace } from '../linalg/workspace.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, type Parallel } from '../parallel/map-tasks.js';
import { BLOCK_COLUMNS, lagProducts, leftOperand, productOf, readBlock, writeBlock } from './column-block.js';
import type { Design } from './design.js';
import { projectBlocks, ROUNDING } from './least-squares.js';
import { permutationPValues } from './multiple-testing.js';
import { nullModelOf, permutedRows, type ExchangeRules, type NullModel } from './permutation-null.js';

/** Enough rows to repay the packing of a block of data, and few enough that their products stay in the cache. */
const ROWS_PER_TASK = 256;
const COLUMNS_PER_BATCH = 32 * BLOCK_COLUMNS;

export interface NullData {
  readonly model: NullModel;
  /** The data's residuals on the nuisance part of the design, with columns of unit norm. */
  readonly residuals: MatrixData;
  /** Whether a t counts by its absolute value. An F always does. */
  readonly twoSided: boolean;
  /** If some columns have fewer samples than others, the exponent of each for `equivalentRatio`. */
  readonly exponents?: Float64Array | null;
}

/** Discrete scores of a few subjects can be all alike by chance, and their ratio would then outdo every real effect. */
const MAX_PARTIAL_RATIO = 100;

/** Puts the ratio of a column that lacks some samples on the scale of a complete one, whose exponent is 1. */
function equivalentRatio(ratio: number, exponent: number): number {
  return exponent === 1
    ? ratio
    : Math.sign(ratio) * ((1 + Math.min(Math.abs(ratio), MAX_PARTIAL_RATIO)) ** exponent - 1);
}

/** The same for the columns from `first` on, in place. Gives the largest. */
function equalize(ratios: Float64Array, exponents: Float64Array, first: number): number {
  let largest = -Infinity;
  for (let column = 0; column < ratios.length; column++)
    largest = Math.max(largest, (ratios[column] = equivalentRatio(ratios[column], exponents[first + column])));
  return largest;
}

/** A range of permutations or sign flips, by their numbers. */
export interface Draws {
  readonly first: number;
  readonly count: number;
}

/**
 * `stacked` holds the model's rows once for each permutation. For each of those sets and each block of columns, `use`
 * gets the ratios of the tested to the residual sum of squares, and the largest. With `signed`, the ratio of a single
 * effect has that effect's sign.
 */
export async function sweepRatios(
  { model, residuals, exponents }: NullData,
  stacked: MatrixData,
  signed: boolean,
  monitor: Monitor,
  use: (set: number, largest: number, ratios: Float64Array, first: number) => void,
): Promise<void> {
  const { rows } = model.rows;
  for (let start = 0; start < residuals.columns; start += COLUMNS_PER_BATCH) {
    inWorkspace((workspace) => {
      const kernels = workspace.kernels('float64');
      const left = leftOperand(workspace, stacked);
      const end = Math.min(residuals.columns, start + COLUMNS_PER_BATCH);
      for (let first = start; first < end; first += BLOCK_COLUMNS) {
        workspace.scope(() => {
          const { columns, data } = productOf(workspace, left, readBlock(workspace, residuals, first));
          const ratios = workspace.floats('float64', Math.min(columns, end - first));
          for (let set = 0; set * rows < stacked.rows; set++) {
            const products = addressOf(data, set * rows * columns);
            const out = ratios.byteOffset;
            const largest = kernels.varianceRatios(ratios.length, model.effects, rows, columns, signed, products, out);
            use(set, exponents ? equalize(ratios, exponents, first) : largest, ratios, first);
          }
        });
      }
    });
    await monitor.yieldToEventLoop();
  }
}

/** The t of a single effect, or else the F. */
export function statOfRatio({ effects, dof }: NullModel, ratio: number): number {
  return effects > 1 ? (ratio * dof) / effects : Math.sign(ratio) * Math.sqrt(Math.abs(ratio) * dof);
}

export const maxStatisticTask: Task<NullData, Draws, Float64Array> = {
  name: 'maxStatistic',
  async run(shared, { first, count }, monitor) {
    const { model, twoSided, exponents } = shared;
    const maxima = new Float64Array(count).fill(-Infinity);
    const stacked = permutedRows(model, first, count);
    await sweepRatios({ ...shared, exponents: null }, stacked, !twoSided, monitor, (set, largest, ratios, start) => {
      // Equalizing only shrinks a ratio, so most blocks cannot raise the maximum and are spared it.
      if (Math.max(0, largest) <= maxima[set]) return;
      maxima[set] = Math.max(maxima[set], exponents ? equalize(ratios, exponents, start) : largest);
    });
    return maxima.map((ratio) => statOfRatio(model, ratio));
  },
};

export interface MaxStatisticPlan extends ExchangeRules, Parallel {
  readonly nPermutations: number;
  readonly twoSided: boolean;
}

/** What all permutations share, and the observed statistic of each column. */
export async function prepareNullData(
  design: Design,
  weights: MatrixData,
  data: MatrixData,
  plan: MaxStatisticPlan,
  monitor: Monitor,
): Promise<{ shared: NullData; stat: Float64Array }> {
  const { model, nuisance } = nullModelOf(design, weights, plan);
  const residuals = plainMatrix(allocateMatrix(data.rows, data.columns, 'float64', true));
  await projectBlocks(nuisance, data, monitor, (workspace) => ({ first, residuals: block, squares }) => {
    const scales = lagProducts(workspace, block).map((residualSquares, column) =>
      residualSquares > ROUNDING * squares[column] ? 1 / Math.sqrt(residualSquares) : 0,
    );
    for (let index = 0; index < block.data.length; index++) block.data[index] *= scales[index % block.columns];
    writeBlock(block, residuals, first);
  });
  const shared = { model, residuals, twoSided: plan.twoSided };
  return { shared, stat: await observedStat(shared, monitor) };
}

/** The statistic of each column, as the samples stand. */
export async function observedStat(shared: NullData, monitor: Monitor): Promise<Float64Array> {
  const { model, residuals } = shared;
  const ratios = new Float64Array(residuals.columns);
  await sweepRatios(shared, model.rows, true, monitor, (_set, _largest, block, first) => ratios.set(block, first));
  return ratios.map((ratio) => statOfRatio(model, ratio));
}

/** Runs a task on all permutations, `size` at a time. */
export function mapDraws<Shared extends NullData, Output>(
  task: Task<Shared, Draws, Output>,
  shared: Shared,
  { nPermutations, nJobs, executor, memory }: MaxStatisticPlan,
  size: number,
  monitor: Monitor,
): Promise<Output[]> {
  const inputs = Array.from(range(Math.ceil(nPermutations / size)), (index) => ({
    first: index * size,
    count: Math.min(size, nPermutations - index * size),
  }));
  const { model, residuals } = shared;
  const operations = nPermutations * model.rows.rows * residuals.columns * (2 * residuals.rows + 20);
  return mapTasks(task, { shared, inputs, operations, stage: 'permutations', nJobs, executor, memory, monitor });
}

export interface MaxStatisticTest {
  /** Each column's t, or its F if the contrast has several independent rows. */
  readonly stat: Float64Array;
  /** Corrected for all columns. */
  readonly pValues: Float64Array;
  /** The largest statistic of each permutation, for `familywiseThreshold`. */
  readonly maxima: Float64Array;
  readonly exchange: NullModel['exchange'];
}

/** `weights` come from `contrastWeights`. `data` is samples × variables, and must be finite. */
export async function maxStatisticTest(
  design: Design,
  weights: MatrixData,
  data: MatrixData,
  plan: MaxStatisticPlan,
  monitor: Monitor,
): Promise<MaxStatisticTest> {
  return testByMaximum(await prepareNullData(design, weights, data, plan, monitor), plan, monitor);
}

/** The same, from data that have been prepared. */
export async function testByMaximum(
  { shared, stat }: { shared: NullData; stat: Float64Array },
  plan: MaxStatisticPlan,
  monitor: Monitor,
): Promise<MaxStatisticTest> {
  const size = Math.ceil(ROWS_PER_TASK / shared.model.rows.rows);
  const parts = await mapDraws(maxStatisticTask, shared, plan, size, monitor);
  const maxima = Float64Array.from(parts.flatMap((part) => [...part]));
  const pValues = permutationPValues(plan.twoSided ? stat.map(Math.abs) : stat, maxima);
  return { stat, pValues, maxima, exchange: shared.model.exchange };
}
