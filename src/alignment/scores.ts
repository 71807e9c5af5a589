// How well one subject's signals are predicted, voxel by voxel.
import { isList, isRecord, mean, toFloats } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { runOptions } from '../core/monitor.js';
import { choice, numberFrom, option, resolveOptions, type Options, type Resolved } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count, show } from '../core/wording.js';
import type { AnyImages } from '../image/image-types.js';
import { isMatrixLike, type MatrixData, type MatrixLike } from '../linalg/matrix.js';
import { embeddedMaskerOptions } from '../maskers/embedded.js';
import { openSubject } from '../maskers/subjects.js';
import { fitMasker } from '../parcellation/cohort.js';
import { readSignals } from './images.js';
import { checkedMatrix, checkVoxels, type InputMatrix } from './inputs.js';
import { executionOptions, withRunContext, type RunContext } from './run-context.js';

/** Over one voxel's samples. The last three are about the means. */
interface Sums {
  readonly errors: number;
  readonly squares: number;
  readonly spread: number;
  readonly predictedSpread: number;
  readonly products: number;
}

/** As in scikit-learn, where there is nothing to explain a perfect prediction scores 1, and any other 0. */
const explained = (errors: number, total: number): number => (total > 0 ? 1 - errors / total : Number(errors === 0));

const LOSSES = {
  R2: ({ errors, spread }: Sums): number => explained(errors, spread),
  corr: ({ products, spread, predictedSpread }: Sums): number =>
    Math.min(1, products / Math.sqrt(spread) / Math.sqrt(predictedSpread)),
  n_reconstruction_err: ({ errors, squares }: Sums): number => explained(errors, squares),
};

export type VoxelwiseLoss = keyof typeof LOSSES;

const scoreOptions = {
  loss: choice(Object.keys(LOSSES) as VoxelwiseLoss[], 'n_reconstruction_err'),
  multioutput: choice(['raw_values', 'uniform_average'], 'raw_values'),
  /** Lower scores are raised to this. */
  floor: option(numberFrom(-Infinity, 1), -1, 'a number up to 1, or -Infinity'),
  /** For images: a masker, or a mask. */
  masker: embeddedMaskerOptions.mask,
  ...runOptions,
};

export type VoxelwiseOptions = Options<typeof scoreOptions>;
type Data = MatrixLike | AnyImages;
type Averaged = VoxelwiseOptions & { multioutput: 'uniform_average' };

/** About the first sample, so that a constant voxel has a spread of exactly 0. */
function meansOf({ rows, columns, data }: MatrixData): Float64Array {
  const totals = new Float64Array(columns);
  for (let row = 0; row < rows; row++)
    for (let voxel = 0; voxel < columns; voxel++) totals[voxel] += data[row * columns + voxel] - data[voxel];
  return totals.map((total, voxel) => data[voxel] + total / rows);
}

function scoresOf(truth: MatrixData, predicted: MatrixData, loss: VoxelwiseLoss): Float64Array {
  const { rows, columns } = truth;
  const centres = meansOf(truth);
  const predictedCentres = meansOf(predicted);
  return centres.map((centre, voxel) => {
    const sums = { errors: 0, squares: 0, spread: 0, predictedSpread: 0, products: 0 };
    for (let index = voxel; index < rows * columns; index += columns) {
      const value = truth.data[index];
      const guess = predicted.data[index];
      sums.errors += (value - guess) ** 2;
      sums.squares += value * value;
      sums.spread += (value - centre) ** 2;
      sums.predictedSpread += (guess - predictedCentres[voxel]) ** 2;
      sums.products += (value - centre) * (guess - predictedCentres[voxel]);
    }
    return LOSSES[loss](sums);
  });
}

async function readBoth(
  truth: Data,
  predicted: Data,
  mask: Resolved<typeof scoreOptions>['masker'],
  context: RunContext,
): Promise<InputMatrix[]> {
  if (isMatrixLike(truth) || isMatrixLike(predicted))
    return [checkedMatrix(truth, 'truth'), checkedMatrix(predicted, 'predicted')];
  if (mask === null)
    throw new OptionError(
      "scoreVoxelwise needs to know which voxels of the images to score. Set masker, as to the alignment's masker_.",
    );
  const subjects = [await openSubject(truth, 'truth'), await openSubject(predicted, 'predicted')];
  const settings = resolveOptions('scoreVoxelwise', embeddedMaskerOptions, { mask });
  const masker = await fitMasker({ settings, given: {} }, subjects.slice(0, 1), context.parallel, context.monitor);
  return readSignals(
    masker,
    { subjects, extras: subjects.map(() => ({ confounds: null, sampleMask: null })) },
    context,
  );
}

/** A score for each voxel, over the samples; 1 is perfect. Both are matrices of samples × voxels, or both are images. */
export function scoreVoxelwise(truth: Data, predicted: Data, options: Averaged): Promise<number>;
export function scoreVoxelwise(truth: Data, predicted: Data, loss: VoxelwiseLoss, options: Averaged): Promise<number>;
export function scoreVoxelwise(
  truth: Data,
  predicted: Data,
  loss?: VoxelwiseLoss | VoxelwiseOptions,
  options?: VoxelwiseOptions,
): Promise<Float64Array>;
export async function scoreVoxelwise(
  truth: Data,
  predicted: Data,
  lossOrOptions?: VoxelwiseLoss | VoxelwiseOptions,
  options: VoxelwiseOptions = {},
): Promise<Float64Array | number> {
  const given = isRecord(lossOrOptions) ? lossOrOptions : { loss: lossOrOptions, ...options };
  const { loss, multioutput, floor, masker, ...run } = resolveOptions('scoreVoxelwise', scoreOptions, given);
  const [real, guessed] = await withRunContext(resolveOptions('', executionOptions, {}), run, (context) =>
    readBoth(truth, predicted, masker, context),
  );
  if (real.rows !== guessed.rows)
    throw new DataError(
      `${real.name} has ${count(real.rows, 'sample')}, but ${guessed.name} has ${guessed.rows}. Give a prediction for each.`,
    );
  checkVoxels(guessed, real.columns, real.name);
  if (real.rows < 2 && loss !== 'n_reconstruction_err')
    throw new DataError(`The loss '${loss}' needs at least 2 samples, but there is 1. Use 'n_reconstruction_err'.`);
  const scores = scoresOf(real, guessed, loss);
  const defined = scores.filter((score) => !Number.isNaN(score));
  if (defined.length < scores.length)
    warn(
      'VOXLEARN_UNDEFINED_SCORE',
      `The correlation is NaN in ${count(scores.length - defined.length, 'constant voxel')}, which an average leaves out.`,
    );
  return multioutput === 'raw_values' ? scores.map((score) => Math.max(floor, score)) : Math.max(floor, mean(defined));
}

/**
 * The share of the unaligned error that the alignment removes (Bazeille et al. 2019). Both are scores by
 * `'n_reconstruction_err'`. Where there was no error to remove, it is 0.
 */
export function reconstructionRatio(aligned: number, unaligned: number): number;
export function reconstructionRatio(aligned: ArrayLike<number>, unaligned: ArrayLike<number>): Float64Array;
export function reconstructionRatio(
  aligned: number | ArrayLike<number>,
  unaligned: number | ArrayLike<number>,
): number | Float64Array {
  const [after, before] = Object.entries({ aligned, unaligned }).map(([name, scores]) => {
    if (typeof scores === 'number' || isList(scores))
      return toFloats(typeof scores === 'number' ? [scores] : scores, name);
    throw new DataError(`${name} is ${show(scores)}. Give what scoreVoxelwise gave.`);
  });
  if (after.length !== before.length)
    throw new DataError(
      `aligned has ${count(after.length, 'score')}, but unaligned has ${before.length}. Give both for the same voxels.`,
    );
  const ratios = after.map((score, voxel) => (before[voxel] === 1 ? 0 : 1 - (1 - score) / (1 - before[voxel])));
  return typeof aligned === 'number' ? ratios[0] : ratios;
}
