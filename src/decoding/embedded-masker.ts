import { isDeepStrictEqual } from 'node:util';
import type { Monitor } from '../core/monitor.js';
import { pickOptions } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import type { Series } from '../image/series.js';
import type { Matrix } from '../linalg/matrix.js';
import { NiftiMasker } from '../maskers/nifti-masker.js';
import { cleanInPlace, cleanOnScale } from '../signal/clean-in-place.js';
import { planCleaning } from '../signal/plan.js';
import type { Scaling } from '../signal/scaling.js';
import { embeddedMaskerOptions, type DecoderOptions, type DecoderSettings } from './options.js';

/** A masker of the decoder's own. One that the user gave is copied, with its mask if it has one already. */
export function buildMasker(settings: DecoderSettings, given: DecoderOptions): NiftiMasker {
  const { mask } = settings;
  if (!(mask instanceof NiftiMasker))
    return new NiftiMasker({ ...pickOptions(embeddedMaskerOptions, settings), maskImg: mask });
  const own: Record<string, unknown> = mask.getParams();
  const canonical = (value: unknown): unknown => (value === true ? 'zscore_sample' : value || null);
  for (const [name, value] of Object.entries(pickOptions(embeddedMaskerOptions, given))) {
    if (isDeepStrictEqual(canonical(value), canonical(own[name]))) continue;
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `${name} is ${show(value)}, but the masker given as mask has ${show(own[name])}, and the masker's value is used. Set it there.`,
    );
  }
  return mask.clone().setParams(mask.isFitted ? { maskImg: mask.maskImg_ } : {});
}

export async function trainingSamples(
  masker: NiftiMasker,
  series: Series,
  monitor: Monitor,
): Promise<{ samples: Matrix; scaling: Scaling | null }> {
  const plan = planCleaning(masker.getParams(), series);
  const samples = await masker.extract(series, monitor, true);
  return { samples, scaling: await cleanInPlace(samples, plan, monitor) };
}

/** Cleans the signals of new images in place: on the training images' scale if that is given, or else on their own. */
export async function cleanNewSamples(
  masker: NiftiMasker,
  { signals, name }: { signals: Matrix; name: string },
  scaling: Scaling | null,
  monitor: Monitor,
): Promise<Matrix> {
  const options = masker.getParams();
  // The masker's runs describe the training images. They say nothing about a batch of another length.
  const runs = options.runs?.length === signals.rows ? options.runs : null;
  const plan = planCleaning({ ...options, runs }, { name, length: signals.rows });
  await (scaling === null ? cleanInPlace(signals, plan, monitor) : cleanOnScale(signals, plan, scaling, monitor));
  return signals;
}
