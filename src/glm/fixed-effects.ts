// The fixed effects of maps that were estimated apart, such as those of one subject's sessions.
import { sum } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { monitored, runOptions } from '../core/monitor.js';
import { flag, listOf, optional, positiveNumber, resolveOptions, type Options } from '../core/options.js';
import { openSeries } from '../image/open.js';
import type { AnyImage, ImageOf } from '../image/image-types.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { fitMasker } from '../maskers/fit-masker.js';
import { withLeading } from './arguments.js';
import { outputMaps, type OutputType } from './contrasts/estimate.js';
import { maskingOptions, type MaskingSettings } from './masking.js';

const ASSUMED_DOF = 100;

const fixedOptions = {
  /**
   * The voxels to combine: a mask, a masker, or `false` for every voxel. With `null`, those that are not background.
   */
  mask: maskingOptions.maskImg,
  /** Weights each map by the inverse of its variance. */
  precisionWeighted: flag(false),
  /** The degrees of freedom of each map, such as a model's `dof_`. With `null`, 100 for each. */
  dofs: optional(listOf(positiveNumber), 'a list with one number for each map'),
  ...runOptions,
};

/** The combined effect, its variance, and their t statistic, z score and p-value. */
export type FixedEffects<Img> = Record<OutputType, Img>;

/** A map without variance at a voxel has no estimate there, and so no weight by precision. */
function combine(
  effects: MatrixData,
  variances: MatrixData,
  byPrecision: boolean,
): { effects: Matrix; variance: Float64Array } {
  const { columns } = effects;
  const [total, mean, variance] = [0, 1, 2].map(() => new Float64Array(columns));
  variances.data.forEach((mapVariance, index) => {
    if (mapVariance < 0)
      throw new DataError(`The variance maps hold ${mapVariance}. Give the effects first, and then their variances.`);
    const weight = byPrecision ? mapVariance && 1 / mapVariance : 1;
    total[index % columns] += weight;
    mean[index % columns] += weight * effects.data[index];
    variance[index % columns] += weight * weight * mapVariance;
  });
  const divided = (values: Float64Array, power: number): Float64Array =>
    values.map((value, column) => value && value / total[column] ** power);
  return { effects: new Matrix(1, columns, divided(mean, 1)), variance: divided(variance, 2) };
}

/**
 * The fixed effects of several estimates of one contrast: their mean, with the sum of their degrees of freedom.
 * @param contrastImgs - one `'effect_size'` map for each estimate
 * @param varianceImgs - the `'effect_variance'` map of each
 * @param mask - the mask, or all the options
 * @example const { z_score } = await computeFixedEffects(effects, variances, { mask, dofs: [110, 110] });
 */
export async function computeFixedEffects<Img extends AnyImage>(
  contrastImgs: readonly Img[],
  varianceImgs: readonly Img[],
  mask?: MaskingSettings['maskImg'] | Options<typeof fixedOptions>,
  options?: Options<typeof fixedOptions>,
): Promise<FixedEffects<ImageOf<Img>>> {
  const settings = resolveOptions('computeFixedEffects', fixedOptions, withLeading('mask', mask, options));
  return monitored(settings, async (monitor) => {
    const series = await openSeries(contrastImgs);
    const varianceSeries = await openSeries(varianceImgs);
    const dofs = settings.dofs ?? Array<number>(series.length).fill(ASSUMED_DOF);
    if (varianceSeries.length !== series.length || dofs.length !== series.length) {
      throw new DataError(
        `There are ${series.length} maps of effects, ${varianceSeries.length} of variances and ${dofs.length} dofs. Give as many of each.`,
      );
    }
    const fitted = await fitMasker({ settings: { mask: settings.mask } }, series, monitor);
    const effects = await fitted.extract(series, monitor);
    const variances = await fitted.extract(varianceSeries, monitor);
    const estimate = { ...combine(effects, variances, settings.precisionWeighted), isF: false, dof: sum(dofs) };
    return (await outputMaps(estimate, 'all', fitted.masker, monitor)) as FixedEffects<ImageOf<Img>>;
  });
}
