import { range } from '../../core/arrays.js';
import { monitored, runOptions, type RunOptions } from '../../core/monitor.js';
import { choice, flag, resolveOptions, type Options } from '../../core/options.js';
import { loadMask } from '../../image/mask.js';
import { checkSameSpace, openSeries } from '../../image/open.js';
import type { AnyImage, AnyImages, ImageOf } from '../../image/image-types.js';
import { fwhmOption } from '../../image/smoothing.js';
import type { Matrix } from '../../linalg/matrix.js';
import { extractSignals } from '../extraction.js';
import { checkSignals, footprintOf } from '../footprint.js';
import { provenanceOf, provenances } from '../provenance.js';
import { unmaskElements, type Signals } from '../unmask.js';

const applyOptions = {
  /** The type of the result. `'f'` is the narrowest floating-point type that holds the values. */
  dtype: choice(['f', 'float32', 'float64'], 'f'),
  smoothingFwhm: fwhmOption,
  /** Take values that are not finite as 0. */
  ensureFinite: flag(true),
  ...runOptions,
};

/**
 * The values inside a mask on the same grid, as volumes × voxels. A masker does this, and also resamples and cleans.
 * @example const signals = await applyMask('bold.nii.gz', 'mask.nii.gz');
 */
export async function applyMask(
  imgs: AnyImages,
  maskImg: AnyImage,
  options: Options<typeof applyOptions> = {},
): Promise<Matrix> {
  const { dtype, smoothingFwhm, ensureFinite, ...run } = resolveOptions('applyMask', applyOptions, options);
  return monitored(run, async (monitor) => {
    const series = await openSeries(imgs);
    const mask = await loadMask(maskImg, monitor);
    checkSameSpace(mask, series, 'Resample one with resampleToImg, or use a NiftiMasker, which does.');
    const regions = {
      kind: 'select',
      elements: mask.space.elementsOf(mask.frame),
      keepsMissing: !ensureFinite,
    } as const;
    const settings = { smoothingFwhm, smoothWithinMask: false, dtype: dtype === 'f' ? null : dtype, memory: null };
    const plan = { space: mask.space, regions, inside: null };
    checkSignals([footprintOf(series, plan, settings)]);
    const { signals } = await extractSignals(series, plan, settings, range(series.length), monitor);
    provenances.set(signals, provenanceOf(series, null));
    return signals;
  });
}

/**
 * The reverse of `applyMask`, with 0 outside the mask. A flat list gives one volume, and volumes × voxels a series.
 * @example const image = await unmask(weights, 'mask.nii.gz');
 */
export async function unmask<Img extends AnyImage>(
  signals: Signals,
  maskImg: Img,
  options: RunOptions = {},
): Promise<ImageOf<Img>> {
  return monitored(
    resolveOptions('unmask', runOptions, options),
    async (monitor) => unmaskElements(signals, await loadMask(maskImg, monitor)) as ImageOf<Img>,
  );
}
