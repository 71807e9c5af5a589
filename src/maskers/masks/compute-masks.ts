import { cacheOptions } from '../../core/cache.js';
import { DataError } from '../../core/errors.js';
import { monitored, runOptions, verboseOption } from '../../core/monitor.js';
import { checkOptions, choice, pickOptions, resolveOptions, type Options } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import { loadMask, imageOf, type Layer } from '../../image/mask.js';
import type { Image, NiftiImage } from '../../image/nifti-image.js';
import { openSeries } from '../../image/open.js';
import type { AnyImage, Images, ImageOf } from '../../image/image-types.js';
import { targetOptions } from '../../image/target-grid.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import { openSubjects } from '../subjects.js';
import { backgroundOptions, epiOptions, morphologyOptions } from './from-mean.js';
import {
  computeGroupMask,
  computeMask,
  intersect,
  maskArgsOptions,
  templateOptions,
  type MaskStrategy,
} from './strategies.js';

const { threshold } = templateOptions;
const common = { ...targetOptions, memory: cacheOptions.memory, verbose: verboseOption, ...runOptions };
const group = { threshold, ...morphologyOptions, ...parallelOptions };
const brain = {
  ...templateOptions,
  /** The template: the whole brain, grey matter or white matter. */
  maskType: choice(['whole-brain', 'gm', 'wm'], 'whole-brain'),
};

const OPTIONS = {
  computeBackgroundMask: { ...backgroundOptions, ...common },
  computeEpiMask: { ...epiOptions, ...common },
  computeBrainMask: { ...brain, ...common },
  computeMultiBackgroundMask: { ...backgroundOptions, ...group, ...common },
  computeMultiEpiMask: { ...epiOptions, ...group, ...common },
  computeMultiBrainMask: { ...brain, ...group, ...common },
};
const intersectOptions = { threshold, connected: morphologyOptions.connected, ...runOptions };
const everyOption = { ...maskArgsOptions, ...brain, ...group, ...common };

type OptionsOf<Name extends keyof typeof OPTIONS> = Options<(typeof OPTIONS)[Name]>;

function finish(mask: Layer<Uint8Array>): NiftiImage {
  if (!mask.frame.includes(1))
    warn('VOXLEARN_EMPTY_RESULT', `${mask.name} is empty. Try another strategy, a lower threshold, or opening: false.`);
  return imageOf(mask) as NiftiImage;
}

async function compute(
  name: keyof typeof OPTIONS,
  kind: MaskStrategy | null,
  imgs: Images | readonly Images[],
  options: unknown,
): Promise<NiftiImage> {
  const given: Options<typeof everyOption> = checkOptions(name, OPTIONS[name], options);
  const { maskType, targetAffine, targetShape, memory, nJobs, executor, ...run } = resolveOptions(
    name,
    everyOption,
    given,
  );
  const request = {
    strategy: kind ?? `${maskType}-template`,
    args: pickOptions(maskArgsOptions, given),
    target: { targetAffine, targetShape },
    memory,
  } as const;
  return monitored(run, async (monitor) =>
    finish(
      name.startsWith('computeMulti')
        ? await computeGroupMask(await openSubjects(imgs), request, { nJobs, executor, memory }, monitor)
        : await computeMask(await openSeries(imgs as Images), request, monitor),
    ),
  );
}

/**
 * The 3-D mask of the voxels that differ from a uniform background. For images that have been masked before.
 * @example const mask = await computeBackgroundMask('zmap.nii.gz');
 */
export function computeBackgroundMask(
  imgs: Images,
  options: OptionsOf<'computeBackgroundMask'> = {},
): Promise<NiftiImage> {
  return compute('computeBackgroundMask', 'background', imgs, options);
}

/**
 * The 3-D mask of the bright voxels of raw functional images.
 * @example const mask = await computeEpiMask('bold.nii.gz', { opening: 1 });
 */
export function computeEpiMask(imgs: Images, options: OptionsOf<'computeEpiMask'> = {}): Promise<NiftiImage> {
  return compute('computeEpiMask', 'epi', imgs, options);
}

/**
 * The MNI template's brain, grey matter or white matter as a 3-D mask on the grid of an image, which must be in MNI space.
 * @example const mask = await computeBrainMask('bold.nii.gz', { maskType: 'gm' });
 */
export function computeBrainMask(targetImg: Image, options: OptionsOf<'computeBrainMask'> = {}): Promise<NiftiImage> {
  return compute('computeBrainMask', null, targetImg, options);
}

/**
 * One 3-D mask for several runs: what is in more than `threshold` of their background masks.
 * @example const mask = await computeMultiBackgroundMask(['run-1.nii.gz', 'run-2.nii.gz']);
 */
export function computeMultiBackgroundMask(
  runs: readonly Images[],
  options: OptionsOf<'computeMultiBackgroundMask'> = {},
): Promise<NiftiImage> {
  return compute('computeMultiBackgroundMask', 'background', runs, options);
}

/**
 * One 3-D mask for several runs: what is in more than `threshold` of their EPI masks.
 * @example const mask = await computeMultiEpiMask(['run-1.nii.gz', 'run-2.nii.gz'], { threshold: 1 });
 */
export function computeMultiEpiMask(
  runs: readonly Images[],
  options: OptionsOf<'computeMultiEpiMask'> = {},
): Promise<NiftiImage> {
  return compute('computeMultiEpiMask', 'epi', runs, options);
}

/**
 * The 3-D mask of `computeBrainMask`, on the grid of the first run.
 * @example const mask = await computeMultiBrainMask(['run-1.nii.gz', 'run-2.nii.gz']);
 */
export function computeMultiBrainMask(
  runs: readonly Images[],
  options: OptionsOf<'computeMultiBrainMask'> = {},
): Promise<NiftiImage> {
  return compute('computeMultiBrainMask', null, runs, options);
}

/**
 * What is in more than `threshold` of some masks on one grid: 0 gives their union, and 1 their intersection.
 * @example const mask = await intersectMasks(['mask-1.nii.gz', 'mask-2.nii.gz'], { threshold: 1 });
 */
export async function intersectMasks<Img extends AnyImage>(
  maskImgs: readonly Img[],
  options: Options<typeof intersectOptions> = {},
): Promise<ImageOf<Img>> {
  const settings = resolveOptions('intersectMasks', intersectOptions, options);
  if (!Array.isArray(maskImgs) || maskImgs.length === 0)
    throw new DataError(`intersectMasks takes a list of masks, not ${show(maskImgs)}.`);
  return monitored(settings, async (monitor) => {
    const masks: Layer<Uint8Array>[] = [];
    for (const img of maskImgs as Img[]) masks.push(await loadMask(img, monitor, true));
    const frame = intersect(masks, settings.threshold, settings.connected);
    return finish({ name: 'The intersection of the masks', space: masks[0].space, frame }) as ImageOf<Img>;
  });
}
