import { isDeepStrictEqual } from 'node:util';
import type { Monitor } from '../core/monitor.js';
import { pickOptions } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import type { Series } from '../image/series.js';
import type { Matrix } from '../linalg/matrix.js';
import { NiftiMasker, niftiMaskerOptions, VoxelMasker } from '../maskers/nifti-masker.js';
import type { RawSignals } from '../maskers/transform.js';
import { cleanInPlace, cleanOnScale } from '../signal/clean-in-place.js';
import type { Scaling } from '../signal/scaling.js';
import { embeddedMaskerOptions, type DecoderOptions, type DecoderSettings } from './options.js';

/** A masker of the decoder's own. One that the user gave is copied, with its mask if it has one already. */
export function buildMasker(settings: DecoderSettings, given: DecoderOptions): NiftiMasker {
  const { mask, memory } = settings;
  if (!(mask instanceof VoxelMasker))
    return new NiftiMasker({ ...pickOptions(embeddedMaskerOptions, settings), maskImg: mask });
  const own = pickOptions(niftiMaskerOptions, mask.getParams());
  const canonical = (value: unknown): unknown => (value === true ? 'zscore_sample' : value || null);
  for (const [name, value] of Object.entries(pickOptions(embeddedMaskerOptions, given))) {
    const used = own[name as keyof typeof own];
    if (name.startsWith('memory') || isDeepStrictEqual(canonical(value), canonical(used))) continue;
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `${name} is ${show(value)}, but the masker given as mask has ${show(used)}, and the masker's value is used. Set it there.`,
    );
  }
  const fitted = mask.isFitted && {
    maskImg: mask.maskImg_,
    targetAffine: own.targetAffine && mask.affine_,
    targetShape: own.targetAffine && mask.maskImg_.shape,
  };
  return new NiftiMasker({ ...own, ...fitted, memory: memory ?? own.memory });
}

/** `isScaled` says that the training images' means are known, which can then stand in for cleaning a single image. */
export function extractNewSamples(
  masker: NiftiMasker,
  series: Series,
  isScaled: boolean,
  monitor: Monitor,
): Promise<RawSignals> {
  // The masker's runs describe the training images. They say nothing about a batch of another length.
  const { runs } = masker.getParams();
  const timeless = { filter: 'butterworth', lowPass: null, highPass: null, highVarianceConfounds: false } as const;
  return masker.extract(
    series,
    { runs: runs?.length === series.length ? runs : null, ...(series.length === 1 && isScaled && timeless) },
    monitor,
  );
}

/** The training images' scale carries over to new ones, but their trend and slow drift cannot. */
export function warnOfTemporalCleaning(masker: NiftiMasker, { name, length }: Series): void {
  const params = masker.getParams();
  const removingMean = (['detrend', 'highPass'] as const).filter((step) => params[step]);
  const skipped = [...removingMean, ...(['lowPass', 'highVarianceConfounds'] as const).filter((step) => params[step])];
  if (length === 1 && skipped.length > 0) {
    warn(
      'VOXLEARN_SINGLE_VOLUME',
      `The decoder was trained with ${skipped.join(' and ')}, which cannot be applied to the one volume of ${name}, so the result may be at chance. Predict a whole run at once.`,
    );
  } else if (removingMean.length > 0) {
    warn(
      'VOXLEARN_BATCH_STANDARDIZATION',
      `standardizeOn is 'train', but with ${removingMean.join(' and ')} the batch still loses its own mean, so a small or one-class batch falls to chance. Predict whole runs, or clean them with cleanImg and decode without temporal cleaning.`,
    );
  }
}

/** Cleans in place: on the training images' scale if that is given, or else on the batch's own. */
export async function cleanNewSamples(
  { signals, cleaningPlan }: RawSignals,
  scaling: Scaling | null,
  monitor: Monitor,
): Promise<Matrix> {
  await (scaling === null
    ? cleanInPlace(signals, cleaningPlan, monitor)
    : cleanOnScale(signals, cleaningPlan, scaling, monitor));
  return signals;
}
