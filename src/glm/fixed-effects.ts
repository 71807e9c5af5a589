// The fixed effects of maps that were estimated apart, such as those of one subject's sessions.
import { sum } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { monitored, runOptions } from '../core/monitor.js';
import { flag, listOf, optional, positiveNumber, resolveOptions, type Options } from '../core/options.js';
import { openSeries } from '../image/open.js';
import type { AnyImage, ImageOf } from '../image/image-types.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { withLeading } from './arguments.js';
import { drawOutputs, type OutputType } from './contrasts/estimate.js';
import { fitMasker, maskingOptions, type Masking } from './masking.js';

const ASSUMED_DOF = 100;

const fixedOptions = {
  mask: maskingOptions.maskImg,
  /** Weight each map by the inverse of its variance. */
  precisionWeighted: flag(false),
  /** The degrees of freedom of each map, such as a model's `dof_`; by default 100. */
  dofs: optional(listOf(positiveNumber), 'a list with one number for each map'),
  ...runOptions,
};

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

/** From maps of `'effect_size'` and `'effect_variance'`, every output of their mean. */
export async function computeFixedEffects<Img extends AnyImage>(
  contrastImgs: readonly Img[],
  varianceImgs: readonly Img[],
  mask?: Masking['settings']['maskImg'] | Options<typeof fixedOptions>,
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
    const masking = {
      settings: resolveOptions('computeFixedEffects', maskingOptions, { maskImg: settings.mask }),
      given: {},
    };
    const masker = await fitMasker(masking, [{ imgs: contrastImgs, series }], null, monitor);
    const effects = await masker.extract(series, false, monitor);
    const variances = await masker.extract(varianceSeries, false, monitor);
    const estimate = { ...combine(effects, variances, settings.precisionWeighted), isF: false, dof: sum(dofs) };
    return (await drawOutputs(estimate, 'all', (signals) => masker.inverseTransform(signals), monitor)) as FixedEffects<
      ImageOf<Img>
    >;
  });
}
