// A contrast's estimate in one fit, the fixed effects of several, and the maps that follow from it.
import { dot, range } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { choice } from '../../core/options.js';
import type { LoadedImage } from '../../image/image-types.js';
import { withStatistic } from '../../image/statistic.js';
import { symmetricEigen } from '../../linalg/eigen.js';
import { Matrix } from '../../linalg/matrix.js';
import { mirrorUpper, multiply } from '../../linalg/products.js';
import { rowOf, takeRows } from '../../linalg/rearrange.js';
import type { AnyMasker } from '../../maskers/embedded.js';
import type { Signals } from '../../maskers/unmask.js';
import { forEachFilter, type LinearFit } from '../../stats/autoregression.js';
import { contrastWeights, dofOf, independentRows } from '../../stats/design.js';
import { fDistribution, tDistribution } from '../../stats/distributions.js';
import { ratioOf } from '../../stats/least-squares.js';
import type { StatType } from './definition.js';

const OUTPUT_TYPES = ['z_score', 'stat', 'p_value', 'effect_size', 'effect_variance'] as const;

/** The maps that a contrast can give. */
export type OutputType = (typeof OUTPUT_TYPES)[number];
export type Outputs<Asked, Img> = Asked extends 'all' ? Record<OutputType, Img> : Img;

/**
 * The map to compute: z scores, the t or F statistic, p-values, the effect or its variance; or `'all'` for a record of
 * every one.
 */
export const outputTypeOption = choice([...OUTPUT_TYPES, 'all'], 'z_score');

export interface Estimate {
  readonly isF: boolean;
  /** Effects × variables. Those of an F test are whitened, so that each has the variance of the noise. */
  readonly effects: Matrix;
  readonly variance: Float64Array;
  readonly dof: number;
}

/** The rows in order, without those that are linear combinations of earlier ones. */
function withoutDependentRows(weights: Matrix): Matrix {
  if (independentRows(weights).rows === weights.rows) return weights;
  const independent: number[] = [];
  for (const row of range(weights.rows))
    if (independentRows(takeRows(weights, Int32Array.of(...independent, row))).rows > independent.length)
      independent.push(row);
  return takeRows(weights, Int32Array.from(independent));
}

/** The symmetric root: unlike a Cholesky factor, it keeps the whitened effects of different runs comparable. */
function inverseSquareRoot(covariance: Matrix): Matrix {
  mirrorUpper(covariance);
  const { values, vectors } = symmetricEigen(covariance);
  if (!(values[values.length - 1] > 1e-14 * values[0]))
    throw new DataError('The rows of the contrast differ too much in scale. Rescale their columns or their weights.');
  const scaled = vectors.clone().mulColumnVector(Array.from(values, (value) => value ** -0.5));
  return multiply(vectors, scaled, { transposeA: true });
}

function whitenColumns({ rows, columns, data }: Matrix, variables: number[], root: Matrix): void {
  const column = new Float64Array(rows);
  for (const variable of variables) {
    for (let row = 0; row < rows; row++) column[row] = data[row * columns + variable];
    for (let row = 0; row < rows; row++) data[row * columns + variable] = dot(rowOf(root, row), column);
  }
}

/** `contrast` is effects × columns. `title` names it in messages. */
export async function estimateContrast(
  fit: LinearFit,
  contrast: Matrix,
  { statType, title }: { statType: StatType; title: string },
  monitor: Monitor,
): Promise<Estimate> {
  if (statType === 't' && contrast.rows > 1)
    throw new OptionError(`${title} has ${contrast.rows} rows, but a t test takes one. Ask for 'F', or give one row.`);
  const isF = statType === 'F' || contrast.rows > 1;
  const weights = withoutDependentRows(contrastWeights(fit.design, contrast, title));
  const effects = multiply(weights, fit.coordinates);
  const variance = fit.noise.slice();
  await forEachFilter(fit, monitor, (variables, solve) => {
    const covariance = new Matrix(weights.rows, weights.rows);
    for (let row = 0; row < weights.rows; row++) {
      const solved = solve(rowOf(weights, row));
      for (let other = row; other < weights.rows; other++)
        covariance.set(row, other, dot(rowOf(weights, other), solved));
    }
    if (isF) whitenColumns(effects, variables, inverseSquareRoot(covariance));
    else for (const variable of variables) variance[variable] *= covariance.data[0];
  });
  return { isF, effects, variance, dof: dofOf(fit.design) };
}

/** The plain mean of independent estimates. */
export function fixedEffects(estimates: readonly Estimate[]): Estimate {
  const { isF, effects: first } = estimates[0];
  const weight = 1 / estimates.length;
  const effects = new Matrix(first.rows, first.columns);
  const variance = new Float64Array(first.columns);
  let dof = 0;
  for (const estimate of estimates) {
    if (estimate.isF !== isF || estimate.effects.rows !== first.rows) {
      throw new DataError(
        `The contrast tests ${first.rows} effects in one run and ${estimate.effects.rows} in another. Give every run as many independent rows.`,
      );
    }
    estimate.effects.data.forEach((effect, index) => (effects.data[index] += weight * effect));
    estimate.variance.forEach((value, index) => (variance[index] += weight * weight * value));
    dof += estimate.dof;
  }
  return { isF, effects, variance, dof };
}

function statOf({ isF, effects: { rows, columns, data }, variance }: Estimate): Float64Array {
  if (!isF) return variance.map((value, index) => ratioOf(data[index], Math.sqrt(value)));
  return variance.map((value, index) => {
    let squares = 0;
    for (let row = 0; row < rows; row++) squares += data[row * columns + index] ** 2;
    return ratioOf(squares / rows, value);
  });
}

const VALUES_PER_YIELD = 4096;

async function outputOf(estimate: Estimate, type: OutputType, monitor: Monitor): Promise<Signals> {
  const { isF, effects, variance, dof } = estimate;
  if (type === 'effect_size') return effects.rows > 1 ? effects : effects.data;
  if (type === 'effect_variance') return variance;
  const stat = statOf(estimate);
  const { sf, z } = isF ? fDistribution(effects.rows, dof) : tDistribution(dof);
  if (type === 'stat') return stat;
  const values = new Float64Array(stat.length);
  for (let index = 0; index < stat.length; index++) {
    // Data without any variance are no evidence, though their F of 0 lies at the far end of its distribution.
    values[index] = type === 'p_value' ? sf(stat[index]) : variance[index] === 0 ? 0 : z(stat[index]);
    if (index % VALUES_PER_YIELD === 0) await monitor.yieldToEventLoop();
  }
  return values;
}

/** The map of one output, or for `'all'` a record of every one. */
export async function outputMaps(
  estimate: Estimate,
  outputType: OutputType | 'all',
  masker: AnyMasker,
  monitor: Monitor,
): Promise<LoadedImage | Record<OutputType, LoadedImage>> {
  const { isF, effects, dof } = estimate;
  async function mapOf(type: OutputType): Promise<LoadedImage> {
    // The volumes of an F test's effects are no time series, and `inverseTransform` would give them a TR.
    const map = masker.unmaskTraining(await outputOf(estimate, type, monitor));
    if (type === 'stat') return isF ? withStatistic(map, 'F', [effects.rows, dof]) : withStatistic(map, 't', [dof]);
    return type === 'z_score' ? withStatistic(map, 'z') : type === 'p_value' ? withStatistic(map, 'p') : map;
  }
  if (outputType !== 'all') return mapOf(outputType);
  const maps = {} as Record<OutputType, LoadedImage>;
  for (const type of OUTPUT_TYPES) maps[type] = await mapOf(type);
  return maps;
}
