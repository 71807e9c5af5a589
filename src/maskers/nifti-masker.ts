import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { choice, nestedOptions, optional, type Options, type Resolved } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { Affine } from '../image/grid.js';
import { loadMask, resampleMask, imageOf, type Layer } from '../image/mask.js';
import type { Image, NiftiImage } from '../image/nifti-image.js';
import { targetSpace } from '../image/operations/combine.js';
import { targetOptions } from '../image/target-grid.js';
import { maskSpaceFor } from '../image/world-space.js';
import { parallelOptions, type Parallel } from '../parallel/map-tasks.js';
import { ElementMasker, type ElementState } from './element-masker.js';
import { VOLUMES } from './kinds.js';
import { computeGroupMask, computeMask, MASK_STRATEGIES, maskArgsOptions } from './masks/strategies.js';
import { imageOption, maskerOptions } from './options.js';
import type { Subject } from './subjects.js';

export const niftiMaskerOptions = {
  /** The voxels to keep. Without it, `fit` computes a mask by `maskStrategy`. */
  maskImg: imageOption,
  /** How a mask is computed: from a uniform background, from the brightness of EPI images, or from an MNI template. */
  maskStrategy: choice(MASK_STRATEGIES, 'background'),
  /** Options of the strategy, as `computeBackgroundMask`, `computeEpiMask` or `computeBrainMask` takes them. */
  maskArgs: optional(nestedOptions('maskArgs', maskArgsOptions), 'an object such as { opening: 1 }'),
  ...targetOptions,
  ...maskerOptions,
};

const multiOptions = { ...niftiMaskerOptions, ...parallelOptions };

export type NiftiMaskerOptions = Options<typeof niftiMaskerOptions>;

export abstract class VoxelMasker<Table extends typeof niftiMaskerOptions> extends ElementMasker<Table, Image> {
  /** @internal */
  protected override readonly kind = VOLUMES;

  /** The 4 × 4 affine of the mask, to whose grid the images are resampled. */
  get affine_(): Affine {
    return (this.stateFor('affine_').mask as NiftiImage).affine;
  }

  /** @internal */
  protected override async learn(
    subjects: Subject[],
    monitor: Monitor,
    parallel: Parallel | null,
  ): Promise<ElementState> {
    const settings: Resolved<typeof niftiMaskerOptions> = this.options;
    if (settings.maskImg === null && parallel !== null)
      return { mask: imageOf(await this.#compute(subjects, settings, parallel, monitor)) };
    const mask = await (settings.maskImg === null
      ? this.#compute(subjects, settings, parallel, monitor)
      : loadMask(settings.maskImg, monitor));
    this.checkKind(mask);
    const { space, frame } = resampleMask(mask, { name: 'targetAffine', space: targetSpace(mask, settings) });
    return { mask: imageOf({ space: maskSpaceFor(space, subjects.at(0)?.series.space ?? space), frame }) };
  }

  async #compute(
    subjects: Subject[],
    settings: Resolved<typeof niftiMaskerOptions>,
    parallel: Parallel | null,
    monitor: Monitor,
  ): Promise<Layer> {
    if (subjects.length === 0)
      throw new DataError(`${this.name} has no mask. Set maskImg, or give fit the images to compute one from.`);
    const { maskStrategy: strategy, maskArgs, targetAffine, targetShape, memory } = settings;
    const request = { strategy, args: maskArgs ?? {}, memory };
    // Subjects may lie on different grids, so their masks are computed on the target's.
    const mask = parallel
      ? await computeGroupMask(subjects, { ...request, target: { targetAffine, targetShape } }, parallel, monitor)
      : await computeMask(
          subjects[0].series,
          { ...request, target: { targetAffine: null, targetShape: null } },
          monitor,
        );
    if (mask.frame.includes(1)) return mask;
    throw new DataError(
      `With maskStrategy '${strategy}', ${mask.name} is empty. Give a mask, or try another strategy, or maskArgs: { opening: false } for a thin image.`,
    );
  }
}

/**
 * Turns a 4-D image into volumes × voxels, with one column for each voxel of a mask, and back.
 * @example
 * const masker = new NiftiMasker({ maskImg: 'mask.nii.gz', smoothingFwhm: 6, standardize: true });
 * const signals = await masker.fitTransform('bold.nii.gz');
 * await saveImg(masker.inverseTransform(signals), 'clean.nii.gz');
 */
export class NiftiMasker extends VoxelMasker<typeof niftiMaskerOptions> {
  static readonly savedAs: string = builtIn(this, 'NiftiMasker');

  constructor(options: NiftiMaskerOptions = {}) {
    super(niftiMaskerOptions, options);
  }
}

/**
 * A `NiftiMasker` for several runs or subjects, in parallel: one mask for all, and volumes × voxels for each.
 * @example const [first, second] = await new MultiNiftiMasker({ maskStrategy: 'epi' }).fitTransform(['run-1.nii.gz', 'run-2.nii.gz']);
 */
export class MultiNiftiMasker extends VoxelMasker<typeof multiOptions> {
  static readonly savedAs: string = builtIn(this, 'MultiNiftiMasker');

  constructor(options: Options<typeof multiOptions> = {}) {
    super(multiOptions, options);
  }
}
